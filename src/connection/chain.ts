// A shared log is a label, and then a copy of every part of a store's log. Each block's digest covers the one before,
// so it is both the block's checksum and the proof that two copies have the same history.
import { createHash } from 'node:crypto'
import { VarveError } from '../../model/errors.js'
import { logKey, parseLogKey } from '../../storage/keys.js'
import { checkFormat, FORMAT } from '../../storage/manifest.js'
import { packRecord, unpackRecord } from '../../storage/pack.js'
import type { Block, Mark } from '../../storage/shared-log.js'
import type { Batch, Store } from '../../storage/store.js'
import type { Database } from '../db/database.js'

/** A block that has no place in a chain yet. */
export type Part = Omit<Block, 'digest'>

function digestOf(before: Mark | undefined, { t, part, bytes }: Part): Buffer {
  return createHash('sha256')
    .update(`${before?.digest.toString('hex') ?? ''} ${t} ${part} `)
    .update(bytes)
    .digest()
}

/** The blocks that some parts make after a mark. They are made afresh for each reader, so few are in memory. */
export class Chain implements Iterable<Block> {
  /** Where they end, once they have been read through. */
  end: Mark | undefined

  constructor(
    private readonly after: Mark | undefined,
    private readonly parts: () => Iterable<Part>,
  ) {}

  *[Symbol.iterator](): Iterator<Block> {
    let last = this.after
    for (const { t, part, bytes } of this.parts()) {
      const block = { t, part, bytes, digest: digestOf(last, { t, part, bytes }) }
      last = { t, part, digest: block.digest }
      yield block
    }
    this.end = last
  }
}

/** Throws unless a block of the shared log `name` is whole, and is the one that follows a mark. */
export function checkBlock(name: string, before: Mark | undefined, block: Block): void {
  if (digestOf(before, block).equals(block.digest)) return
  const problem = `is damaged: transaction ${block.t} fails its checksum, or what came before it is missing`
  const remedy = 'Restore the server from a backup, or publish a sound replica to a new log.'
  throw new VarveError('CORRUPT', `The shared log ${JSON.stringify(name)} ${problem}. ${remedy}`, { log: name })
}

/** The id of the database that a shared log holds, from its first block. */
export function readLabel({ bytes }: Block): string {
  const [format, databaseId] = unpackRecord(bytes, "the shared log's label", (label: [number, string]) => label)
  checkFormat(format)
  return databaseId
}

/** A database's label and its whole log. */
export function* wholeLog(store: Store, { id, log, t: last }: Database): Generator<Part> {
  yield { t: -1, part: 0, bytes: Buffer.from(packRecord([FORMAT, id])) }
  for (let t = 0; t <= last; t++) {
    const { chunks } = log.head(t)
    for (let part = 0; part < chunks; part++) yield { t, part, bytes: store.read(logKey(t, part)) }
  }
}

/** The entries in a batch. The parts of a bulk entry, after its head, are the last things in the store's log. */
export function* batchedEntries(store: Store, batch: Batch, isBulk: boolean): Generator<Part> {
  for (const operation of batch.operations) {
    if (operation.type !== 'put') continue
    const { t } = parseLogKey(operation.key)
    let bytes: Buffer | undefined = operation.value.subarray(0, -4) // Without the store's own checksum.
    for (let part = 0; bytes; bytes = isBulk ? store.find(logKey(t, ++part)) : undefined) yield { t, part, bytes }
  }
}
