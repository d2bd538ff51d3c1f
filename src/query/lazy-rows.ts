import { VarveError } from '../../model/errors.js'
import { fingerprint } from '../../model/value-map.js'
import type { Value } from '../../model/values.js'
import { asQueryError, QueryCall, type Request } from './engine.js'
import type { Evaluation } from './evaluation.js'
import type { QueryFunctions } from './resolve/program.js'

/** A query that has returned more rows than this can't start again after an excision. */
const MOST_ROWS_REMEMBERED = 2 ** 16
const DONE = { done: true, value: undefined } as const

/**
 * The rows of a query, found as they are asked for. An excision may erase what the query holds, so it then starts again
 * and passes over the rows that it has already returned.
 */
export class LazyRows implements IterableIterator<unknown> {
  private readonly query: QueryCall
  private evaluation: Evaluation | undefined
  private timeLeft: number
  private returned = 0
  /** The values by which the returned rows are known, row after row. An aggregate may change, so it is not among them. */
  private remembered: Value[] = []
  private readonly keyColumns: number[]
  /** After a new start, how many times each returned row is still to be passed over. */
  private toSkip: Map<string, number> | undefined = undefined

  constructor(db: unknown, functions: QueryFunctions, request: Request) {
    try {
      this.query = new QueryCall(db, functions, request, 'lazy')
      this.evaluation = this.query.startPausable()
    } catch (error) {
      throw asQueryError(error)
    }
    this.timeLeft = this.query.budget.timeLeft()
    this.keyColumns = this.evaluation.run.program.columns.flatMap(({ aggregate }, k) => (aggregate ? [] : [k]))
  }

  [Symbol.iterator](): this {
    return this
  }

  next(): IteratorResult<unknown> {
    try {
      if (this.evaluation && this.query.isStale()) this.startAgain()
      while (this.evaluation && this.returned < this.query.call.output.limit && this.hasRow(this.evaluation)) {
        const row = this.takeRow(this.evaluation)
        if (row) return row
      }
      return this.return()
    } catch (error) {
      this.return()
      throw asQueryError(error)
    }
  }

  return(): IteratorResult<unknown> {
    this.evaluation?.close()
    this.evaluation = undefined
    this.remembered = []
    this.toSkip = undefined
    return DONE
  }

  [Symbol.dispose](): void {
    this.return()
  }

  /** Only the time spent here counts towards the timeout. */
  private hasRow(evaluation: Evaluation): boolean {
    const isWaiting = (): boolean => evaluation.execution.from < evaluation.execution.to
    if (isWaiting()) return true
    const { budget } = this.query
    budget.setTimeLeft(this.timeLeft)
    while (evaluation.advance() && !isWaiting());
    this.timeLeft = budget.timeLeft()
    return isWaiting()
  }

  /** Returns undefined for a row that was returned before a new start. */
  private takeRow({ execution, run }: Evaluation): IteratorResult<unknown> | undefined {
    const { budget } = this.query
    if (this.returned < MOST_ROWS_REMEMBERED || this.toSkip) {
      const values = this.keyColumns.map((k) => run.dictionary.value(execution.columns[k][execution.from]))
      const key = this.toSkip && fingerprint(values)
      const repeats = key === undefined ? 0 : (this.toSkip?.get(key) ?? 0)
      if (repeats > 0) {
        this.toSkip?.set(key as string, repeats - 1)
        execution.from++
        return undefined
      }
      if (this.returned < MOST_ROWS_REMEMBERED) this.remembered.push(...values)
    } else if (this.remembered.length) this.remembered = []
    this.returned++
    // A pull has the whole timeout that is left, however long the caller took over the last row.
    budget.restartDeadline(this.timeLeft)
    return { done: false, value: execution.takeRow() }
  }

  private startAgain(): void {
    const { remembered, keyColumns, returned } = this
    if (returned > MOST_ROWS_REMEMBERED) {
      const message = `An excision or a reindex ran after qseq had returned over ${MOST_ROWS_REMEMBERED.toLocaleString('en')} rows. Run the query again.`
      throw new VarveError('ABORTED', message, { returned })
    }
    this.toSkip = new Map()
    for (let row = 0; row < returned; row++) {
      const key = fingerprint(remembered.slice(row * keyColumns.length, (row + 1) * keyColumns.length))
      this.toSkip.set(key, (this.toSkip.get(key) ?? 0) + 1)
    }
    this.evaluation?.close()
    this.query.budget.setTimeLeft(this.timeLeft)
    this.evaluation = this.query.startPausable()
  }
}
