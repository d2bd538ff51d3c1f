// Loads transactions that are already encoded, any number of them, in bounded memory: first into the log, and from
// there into the trees. A crash between the two leaves a long tail, which recovery indexes in the same way.
import type { Indexes } from '../../index/indexes.js'
import { INDEXES } from '../../index/key.js'
import { decodeRows } from '../../index/segment-codec.js'
import { Sorter } from '../../index/sorter.js'
import { runInSlices, type Task } from '../../model/task.js'
import { BulkWriter } from '../../storage/bulk-writer.js'
import { logFrom, logKey } from '../../storage/keys.js'
import { type Head, Log, packHead } from '../../storage/log.js'
import { Scratch } from '../../storage/scratch.js'
import { Batch, corrupt, type Store } from '../../storage/store.js'
import { View } from '../db/view.js'
import { readEntry } from './entry.js'
import type { Writer } from './writer.js'

/** A transaction as the log holds it. */
export interface EncodedEntry {
  readonly head: Head
  /** `head.chunks` chunks of encoded rows. They are read to their end before the next entry is asked for. */
  readonly chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>
}

export type EncodedEntries = Iterable<EncodedEntry> | AsyncIterable<EncodedEntry>

/**
 * Adds the entries that follow `writer.tip`, and moves the tip to the last. Nothing may be staged. If the source throws,
 * the whole entries before that are kept, so the caller must publish the tip whether or not this rejects.
 */
export async function replay(writer: Writer, entries: EncodedEntries): Promise<void> {
  const { store, database } = writer
  await writer.merger.idle()
  writer.checkWritable()
  const appender = new LogAppender(store, writer.tip.basis)
  try {
    await appender.append(entries)
  } finally {
    if (appender.t > writer.tip.basis && !store.failure) {
      // The log is now ahead of the tip, so a transaction on the tip would overwrite one of its entries.
      await indexLog(store, database.indexes, appender.t).catch((error) => Promise.reject(store.fail(error)))
      writer.tip = new View(database, appender.t)
    }
  }
}

/** Writes entries to the log in order, each head after its other parts, so that a crash leaves a prefix of them. */
export class LogAppender {
  private readonly output: BulkWriter

  constructor(
    private readonly store: Store,
    /** The last whole entry. */
    public t: number,
  ) {
    this.output = new BulkWriter(store)
  }

  /** However it ends, the entries up to `t` are then on disk and nothing follows them, unless the store has failed. */
  async append(entries: EncodedEntries): Promise<void> {
    try {
      for await (const entry of entries) await this.add(entry)
    } finally {
      await runInSlices(this.output.finish())
      await this.store.clear(logFrom(this.t + 1))
    }
  }

  private async add({ head, chunks }: EncodedEntry): Promise<void> {
    const { output } = this
    if (head.t !== this.t + 1) throw corrupt(`transaction ${head.t} comes after transaction ${this.t}`)
    let first: Buffer | undefined
    let [parts, size] = [0, 0]
    for await (const chunk of chunks) {
      size += decodeRows(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)).size
      if (first) output.put(logKey(head.t, parts), chunk)
      else first = Buffer.from(chunk)
      parts++
      await output.pace()
    }
    if (!first || parts !== head.chunks || size !== head.size) throw corrupt(`transaction ${head.t} is not whole`)
    output.put(logKey(head.t, 0), packHead(head, first))
    this.t = head.t
  }
}

/** Merges into the trees the logged transactions that the indexes lack, up to `t`. */
export function indexLog(store: Store, indexes: Indexes, t: number): Promise<void> {
  return withSortedLog(store, indexes, indexes.recent.t + 1, t, (layer) =>
    indexes.merge({ layer, batch: new Batch(), check: () => {} }),
  )
}

/** Gives `use` the rows of transactions `first` to `last` as one layer, which lasts until it is done. */
async function withSortedLog(
  store: Store,
  { tuning }: Indexes,
  first: number,
  last: number,
  use: (layer: Sorter) => Promise<void>,
): Promise<void> {
  const scratch = new Scratch(store.folder)
  try {
    const sorter = new Sorter(last, INDEXES, { tuning, scratch })
    await runInSlices(sortLog(new Log(store), first, sorter))
    await use(sorter)
  } finally {
    scratch.close()
  }
}

function* sortLog(log: Log, first: number, sorter: Sorter): Task {
  for (let t = first; t <= sorter.t; t++) {
    for (const rows of readEntry(log, t)) {
      for (let i = 0; i < rows.size; i++) sorter.addRow(rows, i)
      if (sorter.full) yield* sorter.spill()
      yield
    }
  }
}
