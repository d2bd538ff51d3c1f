import { loadOf } from '../../index/recent.js'
import { runInSlices } from '../../model/task.js'
import { BulkWriter } from '../../storage/bulk-writer.js'
import { logFrom } from '../../storage/keys.js'
import { Batch, type Store } from '../../storage/store.js'
import type { Database } from '../db/database.js'
import { View } from '../db/view.js'
import type { Outcome } from '../tx/transaction.js'
import { putEntry, writeEntry } from './entry.js'
import { Merger } from './merger.js'

/** Puts transactions on disk and in the indexes. It has one caller at a time. */
export class Writer {
  readonly merger: Merger
  /** The state after every transaction staged so far, durable or not. */
  tip: View
  private batch = new Batch()

  constructor(
    readonly database: Database,
    readonly store: Store,
    private readonly sync: boolean,
  ) {
    this.merger = new Merger(database.indexes)
    this.tip = new View(database, database.t)
  }

  /** Throws if an earlier failure has stopped all writes. */
  checkWritable(): void {
    const failure = this.store.failure ?? this.merger.failure
    if (failure) throw failure
  }

  /** Whether a transaction is too large for the recent rows. */
  isBulk({ changes }: Outcome): boolean {
    const { mergeRows } = this.database.indexes.tuning
    return changes.size > changes.buffer.size || changes.size > mergeRows || loadOf(changes.buffer) > mergeRows
  }

  /** Whether the next group has no room for more. */
  get isGroupFull(): boolean {
    return this.batch.bytes > 2 ** 22
  }

  /**
   * Adds a transaction to the next group, and gives the state after it. Its rows enter the indexes now, so that the next
   * transaction sees them; readers do not, since their basis is earlier.
   */
  stage({ changes, state, schema }: Outcome): View {
    putEntry(this.batch, state, changes.buffer)
    this.database.indexes.add(state.t, changes.buffer)
    this.tip = new View(this.database, state.t, { state, schema })
    return this.tip
  }

  /** Makes the staged transactions durable, with one write and one sync. */
  async commitGroup(): Promise<void> {
    const { batch } = this
    this.batch = new Batch()
    if (batch.operations.length) await this.store.write(batch, this.sync)
  }

  /**
   * Commits a transaction of any size, when nothing is staged: its log chunks, then new trees, then one write of its
   * head and the manifest. Until that write it has changed nothing. `check` may end it by throwing.
   */
  async commitBulk({ changes, state, schema }: Outcome, check: () => void): Promise<View> {
    const { indexes } = this.database
    await this.merger.idle()
    this.checkWritable()
    const output = new BulkWriter(this.store)
    try {
      const batch = await runInSlices(writeEntry(output, state, changes.scan('eavt'), indexes.tuning), check)
      await indexes.merge({ layer: changes, batch, check })
    } catch (error) {
      await output.settled()
      if (!this.store.failure) await this.store.clear(logFrom(state.t))
      throw error
    }
    this.tip = new View(this.database, state.t, { state, schema })
    return this.tip
  }
}
