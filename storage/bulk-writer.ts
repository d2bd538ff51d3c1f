import type { Task } from '../model/task.js'
import { Batch, type Store } from './store.js'

const BATCH_BYTES = 2 ** 21

/**
 * Writes any number of blocks in bounded memory, filling one batch while the last is on its way to disk. Batches are
 * synced in order, so a crash keeps a prefix of them.
 */
export class BulkWriter {
  private batch = new Batch()
  private writing: Promise<void> | undefined

  constructor(readonly store: Store) {}

  put(key: Buffer, payload: Uint8Array): void {
    this.batch.put(key, payload)
  }

  /** What a task yields between steps: a promise if it must wait for the disk. */
  pace(): Promise<void> | undefined {
    return this.batch.bytes < BATCH_BYTES ? undefined : this.send()
  }

  /** Ends when every block is on disk. */
  *finish(): Task {
    if (this.batch.bytes) yield this.send()
    yield this.writing
  }

  /** Resolves when no write is under way, whatever became of it. */
  async settled(): Promise<void> {
    await this.writing?.catch(() => {})
  }

  private async send(): Promise<void> {
    await this.writing
    this.writing = this.store.write(this.batch)
    this.writing.catch(() => {}) // The next `send` or `finish` reports it.
    this.batch = new Batch()
  }
}
