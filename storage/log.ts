// The log: one entry for each transaction. Part 0 of an entry is its head with the first chunk of its rows, and further
// parts are the other chunks. Part 0 is written last, so an entry exists exactly when it does.
import { describeKey, logFrom, logKey, parseLogKey } from './keys.js'
import { packRecord, unpackRecord } from './pack.js'
import { type Batch, corrupt, type Store } from './store.js'

/** What a transaction leaves for the next one, apart from its facts. */
export interface Basis {
  readonly t: number
  /** The transaction's time, in milliseconds. */
  readonly instant: number
  readonly nextEntity: number
  readonly nextAttribute: number
  /** The last transaction that changed the schema. */
  readonly schemaT: number
}

export interface Head extends Basis {
  /** How many datoms the transaction has. */
  readonly size: number
  /** How many chunks hold them: at least one. */
  readonly chunks: number
}

/** Part 0 of an entry. The result is a view of a shared buffer. */
export function packHead(head: Head, firstChunk: Uint8Array): Buffer {
  const { instant, nextEntity, nextAttribute, schemaT, size, chunks } = head
  return packRecord([instant, nextEntity, nextAttribute, schemaT, size, chunks, firstChunk])
}

/** Adds part 0 of an entry to a batch. Its other parts must be durable, or in the same batch. */
export function putHead(batch: Batch, head: Head, firstChunk: Uint8Array): void {
  batch.put(logKey(head.t, 0), packHead(head, firstChunk))
}

type HeadRecord = [number, number, number, number, number, number, Buffer]

export class Log {
  constructor(private readonly store: Store) {}

  head(t: number): Head {
    const [instant, nextEntity, nextAttribute, schemaT, size, chunks] = this.record(t)
    return { t, instant, nextEntity, nextAttribute, schemaT, size, chunks }
  }

  /** The encoded rows of an entry, read a chunk at a time. */
  *chunks(t: number): Generator<Buffer> {
    const [, , , , , chunks, first] = this.record(t)
    yield first
    for (let part = 1; part < chunks; part++) yield this.store.read(logKey(t, part))
  }

  /** Finds the last entry, given that entry `known` exists, and deletes the parts of an unfinished one after it. */
  async recover(known: number): Promise<number> {
    const [key] = await this.store.keys(logFrom(known), 1, true)
    const { t, part } = key ? parseLogKey(key) : { t: known, part: 0 }
    if (Number.isNaN(t)) throw corrupt('the log has a damaged key')
    if (part === 0 || t === known || this.store.find(logKey(t, 0))) return t
    await this.store.clear(logFrom(t))
    return this.recover(known)
  }

  private record(t: number): HeadRecord {
    const key = logKey(t, 0)
    return unpackRecord(this.store.read(key), describeKey(key), (record: HeadRecord) => {
      if (record.slice(0, 6).every(Number.isFinite) && record[6] instanceof Uint8Array) return record
      throw new TypeError('Not a head')
    })
  }
}
