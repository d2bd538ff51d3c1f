import { VarveError } from '../../model/errors.js'
import { logFrom, logKey } from '../../storage/keys.js'
import { putMembership } from '../../storage/membership.js'
import type { Block, LogSession, Mark, Page } from '../../storage/shared-log.js'
import { Batch, type Store } from '../../storage/store.js'
import { batchedEntries, Chain, checkBlock } from './chain.js'
import type { Sequencer } from './sequencer.js'

/** The refusal of a store that can't follow a shared log. */
export function mismatch(store: Store, name: string, problem: string): VarveError {
  const location = store.folder ?? 'this store'
  const remedy = 'Check the name and the server of the log, or use an empty folder for a new replica.'
  const message = `The database in ${location} can't follow the shared log ${JSON.stringify(name)}: ${problem}. ${remedy}`
  return new VarveError('STORAGE', message, { location, log: name })
}

export function diverged(store: Store, name: string, { t }: Mark): VarveError {
  return mismatch(store, name, `they have diverged, and the log does not have its transaction ${t}`)
}

/** The order of a shared log, of which the store's log is always a prefix. */
export class Replica implements Sequencer {
  readonly isShared = true

  constructor(
    private readonly store: Store,
    private readonly session: LogSession,
    private readonly name: string,
    /** The last block of the last entry that the store has. */
    private mark: Mark,
  ) {}

  async admit(batch: Batch, isBulk: boolean): Promise<boolean> {
    if (batch.operations.length === 0) return (await this.read(this.mark)).blocks.length === 0
    const chain = new Chain(this.mark, () => batchedEntries(this.store, batch, isBulk))
    if (!(await this.session.append(this.mark, chain))) return false
    this.advance(batch, chain.end as Mark)
    return true
  }

  async *fetch(): AsyncGenerator<number> {
    let last = this.mark
    /** Part 0 of the entry that is arriving. It is written after the other parts, since it says that they are there. */
    let head: Block | undefined
    try {
      for (let pages = 1, isDone = false; !isDone; pages++) {
        const { blocks, isLast } = await this.read(last)
        const batch = new Batch()
        let whole = this.mark
        const complete = (): void => {
          if (head) batch.put(logKey(head.t, 0), head.bytes)
          whole = last
        }
        for (const block of blocks) {
          checkBlock(this.name, last, block)
          if (block.part === 0) {
            complete()
            head = block
          } else batch.put(logKey(block.t, block.part), block.bytes)
          last = block
        }
        if (!head) return
        // Entries are appended whole, so the end of the log is the end of one.
        if (isLast) complete()
        this.advance(batch, whole)
        // One write is kept or lost whole, and can be fetched again. Several must reach the disk in order.
        await this.store.write(batch, pages > 1 || !isLast)
        yield whole.t
        isDone = isLast
      }
    } catch (error) {
      if (head && !this.store.failure) await this.store.clear(logFrom(this.mark.t + 1))
      throw error
    }
  }

  lock(): Promise<void> {
    return this.session.lock()
  }

  unlock(): Promise<void> {
    return this.session.unlock()
  }

  watch(listener: () => void): void {
    this.session.watch((t) => {
      if (t !== this.mark.t) listener()
    })
  }

  close(): void {
    this.session.close()
  }

  private advance(batch: Batch, { t, part, digest }: Mark): void {
    this.mark = { t, part, digest }
    putMembership(batch, { name: this.name, mark: this.mark })
  }

  private async read(after: Mark): Promise<Page> {
    const page = await this.session.read(after)
    if (page) return page
    throw diverged(this.store, this.name, after)
  }
}
