import { crc32, inflateRawSync } from 'node:zlib'
import type { AbstractLevel } from 'abstract-level'
import { VarveError } from '../model/errors.js'
import { runInSlices, type Task } from '../model/task.js'
import { corrupt, rethrowUnlessCorrupt, storageError } from './errors.js'
import { describeKey, isLogKey, type KeyRange, VACANT_KEY } from './keys.js'

/** Any abstract-level database that has `getSync`. Encodings are named on each call, so its own do not matter. */
export type AnyLevel = Pick<AbstractLevel<unknown>, 'open' | 'close' | 'supports' | 'getSync'> & {
  batch(operations: never[], options: object): Promise<void>
  keys(options: object): { all(): Promise<unknown[]>; nextv(size: number): Promise<unknown[]>; close(): Promise<void> }
}

/** The maintenance that LevelDB's files need beyond abstract-level's interface. Other stores have none. */
export interface StoreFiles {
  /** Serves reads while the store is being reopened. */
  readonly standIn: AnyLevel | undefined
  /** Makes every write so far durable. */
  sync(): Promise<void>
  /** Throws `CORRUPT` if a file is not as it was written. */
  check(): Promise<void>
  /** Makes damaged files safe to read, and returns whether the store must be reopened for that to take effect. */
  isolateDamage(): Promise<boolean>
  /** Closes and opens the store, while reads go on. Nothing may write meanwhile. */
  reopen(): Promise<void>
  compact(range: KeyRange): Promise<void>
  /** Frees the space that recent writes take beyond their need, if that is quick. */
  settle(): Promise<void>
  close(): Promise<void>
}

/** Other connections that read a store, and may still be using the trees of an earlier manifest. */
export interface Readers {
  /** Deletes blocks later, once every reader has the manifest with this `nextSegment` or a newer one. */
  retire(keys: Buffer[], nextSegment: number): Promise<void>
  /** Waits, for a few seconds at most, until no reader uses a segment below this id. */
  leave(firstSegment: number): Promise<void>
}

export const BINARY = { keyEncoding: 'buffer', valueEncoding: 'buffer' }
// The indexes cache decoded segments, so LevelDB need not cache their bytes.
const READ = { ...BINARY, fillCache: false }
const PAGE = 10_000
/** A number of blocks that may take a megabyte or more. A chunk of the log counts as several. */
const WORTH_COMPACTING = 64
const BLOCKS_PER_CHUNK = 4
/** How long `writeBehind` gathers blocks for one write, in milliseconds. */
const GATHERING_TIME = 5

/** The checksum of a deflated block has these bits flipped. The value is arbitrary, and is part of format 2. */
const DEFLATED = 0x64666c74
/** After writing this many bytes, a close tidies LevelDB's files. */
const WORTH_SETTLING = 2 ** 19

/** LevelDB verifies no checksum when it reads. Ours covers the key too, so a block under the wrong key is caught. */
function checksum(key: Buffer, payload: Uint8Array): number {
  return crc32(payload, crc32(key))
}

/** Returns whether a block is deflated, or throws `CORRUPT`. */
function checkBlock(key: Buffer, block: Buffer): boolean {
  const payload = block.subarray(0, -4)
  const difference = block.length >= 4 ? block.readInt32LE(payload.length) ^ checksum(key, payload) : undefined
  if (difference !== 0 && difference !== DEFLATED) throw corrupt(`${describeKey(key)} fails its checksum`)
  return difference === DEFLATED
}

/** Returns a block's payload, or throws `CORRUPT`. */
export function payloadOf(key: Buffer, block: Buffer): Buffer {
  const payload = block.subarray(0, -4)
  if (!checkBlock(key, block)) return payload
  try {
    return inflateRawSync(payload, { chunkSize: Math.max(4 * payload.length, 1024) })
  } catch (error) {
    throw corrupt(`${describeKey(key)} can't be inflated`, error)
  }
}

/** Changes that reach the store together or not at all. */
export class Batch {
  readonly operations: ({ type: 'put'; key: Buffer; value: Buffer } | { type: 'del'; key: Buffer })[] = []
  bytes = 0

  /** Copies the payload into a block: the payload, then its CRC-32 as four little-endian bytes. */
  put(key: Buffer, payload: Uint8Array): this {
    return this.putMarked(key, payload, 0)
  }

  /** As `put`, for a payload in raw DEFLATE. A read returns it inflated. */
  putDeflated(key: Buffer, deflated: Uint8Array): this {
    return this.putMarked(key, deflated, DEFLATED)
  }

  private putMarked(key: Buffer, payload: Uint8Array, mark: number): this {
    const value = Buffer.allocUnsafe(payload.length + 4)
    value.set(payload)
    value.writeInt32LE(checksum(key, payload) ^ mark, payload.length)
    this.operations.push({ type: 'put', key, value })
    this.bytes += value.length
    return this
  }

  /** Adds a block that already has its checksum. Throws `CORRUPT` if that is wrong. */
  putBlock(key: Buffer, block: Buffer): this {
    checkBlock(key, block)
    this.operations.push({ type: 'put', key, value: block })
    this.bytes += block.length
    return this
  }

  delete(key: Buffer): this {
    this.operations.push({ type: 'del', key })
    return this
  }

  /** Adds another batch's changes after its own. */
  append({ operations, bytes }: Batch): void {
    for (const operation of operations) this.operations.push(operation)
    this.bytes += bytes
  }

  /** The block that it puts under a key. */
  find(key: Buffer): Buffer | undefined {
    const operation = this.operations.findLast((operation) => operation.key.equals(key))
    return operation?.type === 'put' ? operation.value : undefined
  }
}

/** Checksummed blocks in an abstract-level database. */
export class Store {
  /** The first failed write. Its fate is unknown, so nothing may be written after it. */
  failure: VarveError | undefined
  /** Called at a clean close, when all that was written is on disk. */
  onClose: (() => void) | undefined
  /** Set in a shared folder. */
  readers: Readers | undefined
  private hasUnsynced = false
  private bytesWritten = 0
  /** What `writeBehind` has not yet written. Reads find it here, and other work waits for it. */
  private behind: { batch: Batch; timer: NodeJS.Timeout; done?: Promise<void> } | undefined
  private turns: Promise<unknown> = Promise.resolve()

  constructor(
    readonly level: AnyLevel,
    /** The database's folder, if it has one. */
    readonly folder: string | undefined,
    private readonly release: () => void,
    readonly files?: StoreFiles,
  ) {}

  /** A block's payload, or undefined if there is no such block. */
  find(key: Buffer): Buffer | undefined {
    const block = this.findBlock(key)
    return block && payloadOf(key, block)
  }

  /** A block as it is stored, with its checksum unchecked. */
  findBlock(key: Buffer): Buffer | undefined {
    try {
      return this.behind?.batch.find(key) ?? this.reader.getSync<Buffer, Buffer>(key, READ)
    } catch (error) {
      throw storageError(`read ${describeKey(key)}`, error)
    }
  }

  /** The payload of a block that must be there. */
  read(key: Buffer): Buffer {
    const payload = this.find(key)
    if (!payload) throw corrupt(`${describeKey(key)} is missing`)
    return payload
  }

  /** Whether a block is there and undamaged. */
  holds(key: Buffer): boolean {
    try {
      return this.find(key) !== undefined
    } catch (error) {
      rethrowUnlessCorrupt(error)
      return false
    }
  }

  /** A synced write also makes every earlier one durable. */
  async write(batch: Batch, sync = true): Promise<void> {
    if (this.behind) await this.flush()
    await this.apply(batch, sync)
  }

  /** Makes every write so far durable. */
  async sync(): Promise<void> {
    await this.flush()
    if (this.hasUnsynced) await this.write(new Batch().delete(VACANT_KEY))
  }

  /** Puts blocks that are durable elsewhere, soon and with those that follow. A failure stops the writes after it. */
  async writeBehind(batch: Batch): Promise<void> {
    if (this.behind?.done) await this.behind.done
    if (this.failure) throw this.failure
    this.behind ??= { batch: new Batch(), timer: setTimeout(() => this.flush(), GATHERING_TIME) }
    this.behind.batch.append(batch)
  }

  /** Writes these keys again as they are, whether there or not. */
  async rewrite(keys: Buffer[]): Promise<void> {
    let batch = new Batch()
    for (const key of keys) {
      const payload = this.find(key)
      if (payload) batch.put(key, payload)
      else batch.delete(key)
      if (batch.bytes < 2 ** 22) continue
      await this.write(batch)
      batch = new Batch()
    }
    await this.write(batch)
  }

  /** Stops all writes, since what is on disk is no longer known to match memory. Returns the error that they get. */
  fail(cause: unknown): VarveError {
    const message = storageError('write to the database', cause).message.replace(/\.$/, '')
    const advice = 'It takes no more writes until it is reopened, which shows whether this one was kept.'
    this.failure ??= new VarveError('STORAGE', `${message}. ${advice}`, {}, { cause })
    return this.failure
  }

  /** The first `limit` keys in a range, or the last, from the end. */
  async keys(range: Partial<KeyRange>, limit: number, reverse = false): Promise<Buffer[]> {
    await this.flush()
    try {
      return (await this.reader.keys({ ...range, ...READ, limit, reverse }).all()) as Buffer[]
    } catch (error) {
      throw storageError('list the database', error)
    }
  }

  /** The keys that are in a range now, a page at a time. LevelDB reports damage among them only at the end. */
  async *pages(range: Partial<KeyRange>): AsyncGenerator<Buffer[]> {
    let iterator: ReturnType<AnyLevel['keys']> | undefined
    await this.flush()
    try {
      iterator = this.reader.keys({ ...range, ...READ, highWaterMarkBytes: 2 ** 17 })
      for (let page = await iterator.nextv(PAGE); page.length; page = await iterator.nextv(PAGE)) yield page as Buffer[]
    } catch (error) {
      throw storageError('list the database', error)
    } finally {
      await iterator?.close()
    }
  }

  /** Reads every block, and throws at the first that is damaged. Nothing may delete one meanwhile. */
  async check(): Promise<void> {
    await this.flush()
    await this.files?.check()
    for await (const page of this.pages({})) await runInSlices(this.readAll(page))
  }

  /** Prepares for reading every block, so that damage gives `CORRUPT` and can't abort. Nothing may write meanwhile. */
  async isolateDamage(): Promise<void> {
    await this.flush()
    // Reopening after a failed write could bring that write to light.
    if (this.failure || !(await this.files?.isolateDamage())) return
    await this.files?.reopen().catch((error) => Promise.reject(this.fail(error)))
  }

  /** Deletes every block in a range, or for each key there, the blocks that `doomed` returns. */
  async clear(range: KeyRange, doomed = (key: Buffer): Buffer[] => [key]): Promise<void> {
    let deleted = 0
    for await (const page of this.pages(range)) {
      const batch = page.flatMap(doomed).reduce((batch, key) => batch.delete(key), new Batch())
      if (batch.operations.length) await this.write(batch)
      deleted += batch.operations.length * (isLogKey(page[0]) ? BLOCKS_PER_CHUNK : 1)
    }
    // LevelDB gives the space back only when it compacts, and nothing may ever be written in this range again.
    if (deleted >= WORTH_COMPACTING) await this.files?.compact(range)
  }

  /** Runs work that copies or rewrites the whole log, after any other such work. Closing waits for it. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turns.then(work)
    this.turns = result.catch(() => {}) // The caller gets the error.
    return result
  }

  /** `isUrgent` says that others are waiting to open the store. */
  async close(isUrgent = false): Promise<void> {
    try {
      await this.turns
      await this.flush()
      if (!this.failure) await this.sync()
      if (!this.failure) this.onClose?.()
      // Everything is durable by now, so a failure here costs only space.
      if (!this.failure && !isUrgent && this.bytesWritten > WORTH_SETTLING) await this.files?.settle().catch(() => {})
    } finally {
      await (this.files ?? this.level)
        .close()
        .catch((error) => Promise.reject(storageError('close the database', error)))
        .finally(this.release)
    }
  }

  private get reader(): AnyLevel {
    return this.files?.standIn ?? this.level
  }

  private async apply(batch: Batch, sync: boolean): Promise<void> {
    if (this.failure) throw this.failure
    try {
      if (sync && this.hasUnsynced) await this.syncEarlierWrites()
      await this.level.batch(batch.operations as never[], { ...BINARY, sync })
      // On macOS LevelDB's `fsync` stops at the drive's cache. Node's uses `F_FULLFSYNC`, which empties it.
      if (sync && process.platform === 'darwin') await this.files?.sync()
      this.hasUnsynced ||= !sync
      this.bytesWritten += batch.bytes
    } catch (error) {
      // LevelDB refuses every write, before it begins, once a compaction has met damage.
      const { code, data } = storageError('write to the database', error)
      if (code === 'CORRUPT') this.failure ??= corrupt(`${data.what}, so it must be reopened and reindexed`, error)
      throw this.fail(error)
    }
  }

  /** Writes what `writeBehind` has gathered. If that fails it stays readable, and `failure` tells later writes. */
  private async flush(): Promise<void> {
    const { behind } = this
    if (!behind) return
    clearTimeout(behind.timer)
    const written = (): void => {
      this.behind = undefined
    }
    behind.done ??= this.apply(behind.batch, false).then(written, () => {})
    await behind.done
  }

  private *readAll(keys: Buffer[]): Task {
    for (const key of keys) {
      this.read(key)
      yield
    }
  }

  /** LevelDB syncs only its newest log file, and unsynced writes may be in the one before. */
  private async syncEarlierWrites(): Promise<void> {
    this.hasUnsynced = false
    await this.files?.sync()
  }
}
