// From a transaction's changes to its entry in the log, and back.
import { Rows } from '../../index/rows/rows.js'
import type { Scan } from '../../index/tree/scan.js'
import { decodeRows, encodeRows } from '../../index/tree/segment-codec.js'
import type { Tuning } from '../../index/tree/tuning.js'
import type { Datoms } from '../../model/datom.js'
import type { Task } from '../../model/task.js'
import type { BulkWriter } from '../../storage/bulk-writer.js'
import { logKey } from '../../storage/keys.js'
import { type Log, putHead, type State } from '../../storage/log.js'
import { Batch } from '../../storage/store.js'
import { TransactionDatoms } from './datoms.js'
import type { View } from './view.js'

/** A chunk of a large entry is as large as this many leaves, since larger ones deflate better and in fewer calls. */
const CHUNK_LEAVES = 16

/** Adds the entry of a transaction that fits in memory to a batch, as one chunk. */
export function putEntry(batch: Batch, state: State, rows: Rows): void {
  // Spreading an object that holds doubles takes longer than encoding the rows.
  const { t, instant, nextEntity, nextAttribute, schemaT } = state
  putHead(
    batch,
    { t, instant, nextEntity, nextAttribute, schemaT, size: rows.size, chunks: 1 },
    encodeRows(rows, 0, rows.size),
  )
}

/** Writes all of an entry of any size but its head, and returns the batch with the head, which completes it. */
export function* writeEntry(output: BulkWriter, state: State, changes: Scan, tuning: Tuning): Task<Batch> {
  // A sort that has spilled names its large values. These rows take each in full, as the log must.
  const chunk = Rows.packed(0)
  const [mostRows, mostBytes] = [CHUNK_LEAVES * tuning.segmentRows, CHUNK_LEAVES * tuning.segmentBytes]
  let first: Buffer | undefined
  let [size, chunks] = [0, 0]
  const endChunk = (): void => {
    const encoded = encodeRows(chunk, 0, chunk.size)
    if (first) output.putCold(logKey(state.t, chunks), encoded)
    else first = Buffer.from(encoded)
    size += chunk.size
    chunks++
    chunk.clear()
  }
  for (; changes.next(); yield output.pace()) {
    for (let i = changes.from; i < changes.to; ) {
      i = chunk.pushRows(changes.rows, i, Math.min(changes.to, i + mostRows - chunk.size), mostBytes)
      if (chunk.size === mostRows || chunk.packedBytes >= mostBytes) endChunk()
    }
  }
  if (chunk.size) endChunk()
  yield* output.finish()
  const batch = new Batch()
  putHead(batch, { ...state, size, chunks }, first as Buffer)
  return batch
}

/** The rows of a logged transaction, a chunk at a time. */
export function* readEntry(log: Log, t: number): Generator<Rows> {
  for (const chunk of log.chunks(t)) yield decodeRows(chunk)
}

/** The rows of transactions `first` to `last`, a chunk at a time. */
export function* readEntries(log: Log, first: number, last: number): Generator<Rows> {
  for (let t = first; t <= last; t++) yield* readEntry(log, t)
}

/** The datoms of the logged transaction that led to a view. */
export function loggedDatoms(after: View, size: number): Datoms {
  const { indexes, log } = after.database
  return new TransactionDatoms(after, size, function* () {
    indexes.checkOpen()
    for (const rows of readEntry(log, after.basis)) {
      yield rows
      indexes.checkOpen()
    }
  })
}
