import { VarveError } from '../../model/errors.js'
import type { View } from '../db/view.js'
import type { Outcome } from '../tx/transaction.js'
import type { Writer } from './writer.js'

/** How long transactions are run before the event loop gets a turn and the group is committed, in milliseconds. */
const GROUP_TIME = 6

/** A transaction that is durable. */
export interface Commit {
  readonly outcome: Outcome
  readonly after: View
}

interface Waiting<T> {
  resolve(result: T): void
  reject(error: unknown): void
}

/** A transaction that runs at once, and shares its sync with its neighbours. */
interface Quick<Report> extends Waiting<Report> {
  run(view: View): Outcome
}

/** Work that has the database to itself, for as long as it takes. */
interface Exclusive extends Waiting<unknown> {
  work(): Promise<unknown>
}

/** The write queue. Jobs run in call order, and a transaction becomes visible only once it is durable. */
export class Transactor<Report> {
  /** The state after the last durable transaction. */
  current: View
  private queue: (Quick<Report> | Exclusive)[] = []
  /** Jobs before this place in the queue have been taken. */
  private taken = 0
  private draining: Promise<void> | undefined
  private closing: Promise<void> | undefined

  constructor(
    readonly writer: Writer,
    /** Tells listeners of a commit, and gives what its promise resolves to. It must not throw. */
    private readonly announce: (commit: Commit) => Report,
  ) {
    this.current = writer.tip
  }

  transact(run: (view: View) => Outcome): Promise<Report> {
    return new Promise((resolve, reject) => this.enqueue({ run, resolve, reject }))
  }

  /** Runs work in its turn, while no transaction and no merge is under way. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return new Promise<unknown>((resolve, reject) => this.enqueue({ work, resolve, reject })) as Promise<T>
  }

  /** Commits one transaction on its own. Only for the work of `exclusively`, and the queue itself. */
  async commit(outcome: Outcome, check: () => void = () => {}): Promise<Report> {
    const { writer } = this
    if (writer.isBulk(outcome)) await writer.commitBulk(outcome, check)
    else {
      writer.stage(outcome)
      await writer.commitGroup()
    }
    return this.publish({ outcome, after: writer.tip })
  }

  checkAccepting(): void {
    if (this.closing) throw new VarveError('CLOSED', 'The connection is closed. Open the database again to use it.')
  }

  /** Waits for every job, and closes the store. */
  close(): Promise<void> {
    this.closing ??= this.shutDown()
    return this.closing
  }

  private async shutDown(): Promise<void> {
    const { store, merger, database } = this.writer
    await this.draining
    // A long tail would slow the next opening.
    await (store.failure ? merger.idle() : merger.flush(database.indexes.tuning.mergeRows / 8))
    database.indexes.close()
    await store.close()
  }

  private enqueue(job: Quick<Report> | Exclusive): void {
    this.checkAccepting()
    this.queue.push(job)
    // Starting a microtask later lets transactions that were begun together share a sync.
    this.draining ??= Promise.resolve().then(() => this.drain())
  }

  private async drain(): Promise<void> {
    const { merger, store } = this.writer
    while (this.taken < this.queue.length) {
      const job = this.queue[this.taken]
      if ('work' in job) {
        this.taken++
        await merger.idle()
        await job.work().then(job.resolve, job.reject)
      } else await this.commitGroup()
      if (this.taken * 2 > this.queue.length) [this.queue, this.taken] = [this.queue.slice(this.taken), 0]
      for (let wait = store.failure ? undefined : merger.keepUp(); wait; wait = merger.keepUp()) await wait
    }
    this.draining = undefined
  }

  /** Runs the quick transactions at the head of the queue, and commits them together. */
  private async commitGroup(): Promise<void> {
    const { writer, queue } = this
    const group: { job: Quick<Report>; commit?: Commit; error?: unknown }[] = []
    let bulk: { job: Quick<Report>; outcome: Outcome } | undefined
    const deadline = performance.now() + GROUP_TIME
    do {
      const job = queue[this.taken++] as Quick<Report>
      try {
        writer.checkWritable()
        const outcome = job.run(writer.tip)
        if (writer.isBulk(outcome)) bulk = { job, outcome }
        else group.push({ job, commit: { outcome, after: writer.stage(outcome) } })
      } catch (error) {
        group.push({ job, error })
      }
    } while (!bulk && this.isQuickNext && !writer.isGroupFull && performance.now() < deadline)
    try {
      await writer.commitGroup()
    } catch (error) {
      // A refusal may rest on a transaction that was then lost, so the whole group gets this error.
      for (const { job } of bulk ? [...group, bulk] : group) job.reject(error)
      return
    }
    for (const { job, commit, error } of group) {
      if (commit) job.resolve(this.publish(commit))
      else job.reject(error)
    }
    if (bulk) await this.commit(bulk.outcome).then(bulk.job.resolve, bulk.job.reject)
  }

  private get isQuickNext(): boolean {
    return this.taken < this.queue.length && 'run' in this.queue[this.taken]
  }

  private publish(commit: Commit): Report {
    this.current = commit.after
    this.writer.database.t = commit.after.basis
    return this.announce(commit)
  }
}
