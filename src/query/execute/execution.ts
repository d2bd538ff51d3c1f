// Drives the operators of one plan, and applies the offset and the limit to their rows.
import { NONE, type Plan } from '../plan/plan.js'
import type { Columns } from '../values/table.js'
import { OperatorBuilder } from './build.js'
import { type EntityForm, RowDecoder } from './row-decoder.js'
import { Batch } from './runtime/batch.js'
import { Pipeline } from './runtime/operator.js'
import type { Run } from './runtime/run.js'

/** Which rows are wanted, and how. */
export interface OutputOptions {
  readonly offset: number
  readonly limit: number
  readonly entities: EntityForm
  /** Whether the caller takes rows one at a time, and may stop after any. */
  readonly isLazy: boolean
}

/** A plan with very many columns gets smaller batches, so that they hold no more terms than this. */
const MOST_TERMS = 2 ** 21
/** The first batch of a lazy query, and of one whose top-k should soon have a cutoff. */
const FIRST_BATCH = 64
/** Rows after these are made by `lastingRow`. V8 must have grown its young generation to the full before that can help. */
const MANY_ROWS = 2 ** 19
/** The work of one step of a chore. */
const CHORE_WORK = 2048

/** One plan at work. `q`, `qseq` and `qAsync` all call `advance`, and read the rows that it leaves. */
export class Execution {
  /** Rows `[from, to)` of the present batch belong to the result. The caller moves `from` on. */
  from = 0
  to = 0
  columns: Columns = []
  private readonly pipeline: Pipeline
  private decoder: RowDecoder
  private readonly start: Batch
  /** How many rows have come out of the plan, those before the offset included. */
  private seen = 0

  constructor(
    readonly run: Run,
    readonly plan: Plan,
    private readonly options: OutputOptions,
  ) {
    const { isGrouped, query } = run.program
    const isSorted = query.order.length > 0
    const wanted = options.limit === 0 ? 0 : options.offset + options.limit
    run.wanted = wanted
    run.showsNames = options.entities === 'names'
    run.mayStopEarly = !isGrouped && !isSorted && (options.isLazy || wanted < Infinity)
    run.batchSize = Math.min(
      run.environment.tuning.batchRows,
      Math.max(4, Math.floor(MOST_TERMS / (plan.columnCount + 1))),
    )
    const hasCutoff = isSorted && !isGrouped && !plan.isOrdered && wanted < Infinity
    const first = run.mayStopEarly ? Math.min(wanted, FIRST_BATCH) : hasCutoff ? 2 * wanted + FIRST_BATCH : Infinity
    run.firstBatchSize = Math.max(1, Math.min(first, run.batchSize))
    this.decoder = new RowDecoder(run, options.entities)
    this.pipeline = new Pipeline(new OperatorBuilder(run).build(plan.steps, plan.weight))
    this.start = new Batch(run)
    this.open()
  }

  /** Whether it can serve a run that wants these rows. */
  suits({ offset, limit, entities, isLazy }: OutputOptions): boolean {
    const { options } = this
    return (
      offset === options.offset && limit === options.limit && entities === options.entities && isLazy === options.isLazy
    )
  }

  /** Starts again, for a run that has been restarted. */
  restart(): this {
    this.from = this.to = this.seen = 0
    if (this.decoder.hasFormats) this.decoder = new RowDecoder(this.run, this.options.entities)
    this.pipeline.reset()
    this.open()
    return this
  }

  /** Does a bounded amount of work, which may leave no rows. Returns false if the query has ended. */
  advance(): boolean {
    const { pipeline, run, seen } = this
    this.from = this.to = 0
    if (seen >= run.wanted || run.hasGivenUp) return false
    const { chores } = run.arena
    if (chores.length > 0) {
      if (chores[0].next().done) chores.shift()
      run.budget.spend(CHORE_WORK)
      return true
    }
    const batch = pipeline.next()
    if (!batch) return pipeline.flushNext()
    if (batch.size === 0) return true
    this.columns = batch.readAll(this.plan.outputs)
    this.from = Math.min(batch.size, Math.max(0, this.options.offset - seen))
    this.to = Math.min(batch.size, run.wanted - seen)
    this.seen += batch.size
    return true
  }

  /** Returns the next row of the present batch. */
  takeRow(): unknown {
    return this.decoder.row(this.columns, this.from++, this.seen > MANY_ROWS && !this.options.isLazy)
  }

  /** A query starts from one row that binds nothing. */
  private open(): void {
    const { start, plan, run } = this
    run.cutoff = Number.NaN
    run.orderedDatomsLeft = plan.fallback?.afterDatoms ?? Infinity
    run.hasGivenUp = false
    start.size = 1
    if (plan.weight !== NONE) start.column(plan.weight)[0] = 1
    if (!run.isEmpty) this.pipeline.open(start)
  }
}
