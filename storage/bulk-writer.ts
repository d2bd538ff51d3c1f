import { promisify } from 'node:util'
import { deflateRaw } from 'node:zlib'
import type { Task } from '../model/task.js'
import { Batch, type Store } from './store.js'

const BATCH_BYTES = 2 ** 21
/** How many batches may be on their way to disk, so that a slow write does not stop the work at once. */
const BATCHES_IN_FLIGHT = 8
/** Higher levels take half as long again, and save a further hundredth or two. */
const DEFLATE_LEVEL = 4
/** A smaller block gains too little from deflating. */
const WORTH_DEFLATING = 4096

const deflate = promisify(deflateRaw)

/**
 * Writes any number of blocks in bounded memory, filling one batch while others are on their way to disk. Batches are
 * synced in order, so a crash keeps a prefix of them.
 */
export class BulkWriter {
  private batch = new Batch()
  /** The blocks of the batch that are being deflated, and their size before that. */
  private deflating: Promise<unknown>[] = []
  private deflatingBytes = 0
  /** Oldest first. Each starts when the one before has succeeded. */
  private readonly writes: Promise<void>[] = []

  constructor(readonly store: Store) {}

  /** Copies the payload. */
  put(key: Buffer, payload: Uint8Array): void {
    this.batch.put(key, payload)
  }

  /** As `put`, for a block that is seldom read. It is deflated on Node's thread pool, and takes longer to read. */
  putCold(key: Buffer, payload: Uint8Array): void {
    const { batch } = this
    if (payload.length < WORTH_DEFLATING) batch.put(key, payload)
    else {
      const plain = Buffer.from(payload)
      const job = deflate(plain, { level: DEFLATE_LEVEL, chunkSize: plain.length >> 1 }).then((deflated) =>
        deflated.length < plain.length ? batch.putDeflated(key, deflated) : batch.put(key, plain),
      )
      job.catch(() => {}) // The batch's write reports it.
      this.deflating.push(job)
      this.deflatingBytes += plain.length
    }
  }

  /** What a task yields between steps: a promise if it must wait for the disk. */
  pace(): Promise<void> | undefined {
    if (this.batch.bytes + this.deflatingBytes < BATCH_BYTES) return undefined
    this.send()
    return this.writes.length < BATCHES_IN_FLIGHT ? undefined : this.writes.shift()
  }

  /** Ends when every block is on disk. */
  *finish(): Task {
    if (this.batch.bytes + this.deflatingBytes) this.send()
    yield this.writes.at(-1)
  }

  /** Resolves when no write is under way, whatever became of it. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.writes)
  }

  private send(): void {
    const { batch } = this
    const write = Promise.all([this.writes.at(-1), ...this.deflating]).then(() => this.store.write(batch))
    write.catch(() => {}) // A later `pace` or `finish` reports it.
    this.writes.push(write)
    this.batch = new Batch()
    this.deflating = []
    this.deflatingBytes = 0
  }
}
