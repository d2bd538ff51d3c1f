import { crc32 } from 'node:zlib'
import type { AbstractLevel } from 'abstract-level'
import { messageOf, VarveError } from '../model/errors.js'
import { describeKey, type KeyRange } from './keys.js'

/** Any abstract-level database that has `getSync`. Encodings are named on each call, so its own do not matter. */
export type AnyLevel = Pick<AbstractLevel<unknown>, 'open' | 'close' | 'supports' | 'getSync'> & {
  batch(operations: never[], options: object): Promise<void>
  keys(options: object): { all(): Promise<unknown[]> }
}

const BINARY = { keyEncoding: 'buffer', valueEncoding: 'buffer' }
// The indexes cache decoded segments, so LevelDB need not cache their bytes.
const READ = { ...BINARY, fillCache: false }

export function corrupt(what: string, cause?: unknown): VarveError {
  const message = `The database is damaged: ${what}. reindex mends an index; a damaged log needs a backup.`
  return new VarveError('CORRUPT', message, { what }, { cause })
}

/** An error of the store as one of ours. */
export function storageError(action: string, error: unknown): VarveError {
  if (error instanceof VarveError) return error
  const cause = (error as Error | undefined)?.cause ?? error
  if (/corruption/i.test(messageOf(cause))) return corrupt(messageOf(cause), error)
  return new VarveError('STORAGE', `Could not ${action}: ${messageOf(cause)}`, { action }, { cause: error })
}

/** LevelDB verifies no checksum when it reads. Ours covers the key too, so a block under the wrong key is caught. */
function checksum(key: Buffer, payload: Uint8Array): number {
  return crc32(payload, crc32(key))
}

/** Changes that reach the store together or not at all. */
export class Batch {
  readonly operations: ({ type: 'put'; key: Buffer; value: Buffer } | { type: 'del'; key: Buffer })[] = []
  bytes = 0

  /** Copies the payload into a block: the payload, then its CRC-32 as four little-endian bytes. */
  put(key: Buffer, payload: Uint8Array): this {
    const value = Buffer.allocUnsafe(payload.length + 4)
    value.set(payload)
    value.writeUInt32LE(checksum(key, payload), payload.length)
    this.operations.push({ type: 'put', key, value })
    this.bytes += value.length
    return this
  }

  delete(key: Buffer): this {
    this.operations.push({ type: 'del', key })
    return this
  }
}

/** Checksummed blocks in an abstract-level database. */
export class Store {
  /** The first failed write. Its fate is unknown, so nothing may be written after it. */
  failure: VarveError | undefined

  constructor(
    readonly level: AnyLevel,
    /** The database's folder, if it has one. */
    readonly folder: string | undefined,
    private readonly release: () => void,
  ) {}

  /** A block's payload, or undefined if there is no such block. */
  find(key: Buffer): Buffer | undefined {
    let block: Buffer | undefined
    try {
      block = this.level.getSync<Buffer, Buffer>(key, READ)
    } catch (error) {
      throw storageError(`read ${describeKey(key)}`, error)
    }
    if (block === undefined) return undefined
    const payload = block.subarray(0, -4)
    if (block.length >= 4 && block.readUInt32LE(payload.length) === checksum(key, payload)) return payload
    throw corrupt(`${describeKey(key)} fails its checksum`)
  }

  /** The payload of a block that must be there. */
  read(key: Buffer): Buffer {
    const payload = this.find(key)
    if (!payload) throw corrupt(`${describeKey(key)} is missing`)
    return payload
  }

  async write(batch: Batch, sync = true): Promise<void> {
    if (this.failure) throw this.failure
    try {
      await this.level.batch(batch.operations as never[], { ...BINARY, sync })
    } catch (error) {
      throw this.fail(error)
    }
  }

  /** Stops all writes, since what is on disk is no longer known to match memory. Gives the error that they get. */
  fail(cause: unknown): VarveError {
    const message = storageError('write to the database', cause).message.replace(/\.$/, '')
    const advice = 'It takes no more writes until it is reopened, which shows whether this one was kept.'
    this.failure ??= new VarveError('STORAGE', `${message}. ${advice}`, {}, { cause })
    return this.failure
  }

  /** The first `limit` keys in a range, or the last, from the end. */
  async keys(range: Partial<KeyRange>, limit: number, reverse = false): Promise<Buffer[]> {
    try {
      return (await this.level.keys({ ...range, ...READ, limit, reverse }).all()) as Buffer[]
    } catch (error) {
      throw storageError('list the database', error)
    }
  }

  /** Deletes every block in a range. */
  async clear(range: KeyRange): Promise<void> {
    for (let keys = await this.keys(range, 10_000); keys.length; keys = await this.keys(range, 10_000)) {
      await this.write(keys.reduce((batch, key) => batch.delete(key), new Batch()))
    }
  }

  async close(): Promise<void> {
    try {
      await this.level.close()
    } catch (error) {
      throw storageError('close the database', error)
    } finally {
      this.release()
    }
  }
}
