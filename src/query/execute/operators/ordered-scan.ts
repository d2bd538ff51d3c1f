import { Key } from '../../../../index/rows/key.js'
import type { Rows } from '../../../../index/rows/rows.js'
import type { Scan } from '../../../../index/tree/scan.js'
import { equalValues } from '../../../../model/order.js'
import type { Value } from '../../../../model/values.js'
import type { PatternStep } from '../../plan/plan.js'
import type { Run } from '../runtime/run.js'
import { SEEK_WORK } from './index-join.js'
import { E, IndexRead } from './pattern-reader.js'

/** The first batch for a `min` or a `max`. */
const FIRST_OF_EXTREME = 2

/** Whether ties can't matter: to a `min` or a `max`, or to a result that orders them as the index does, by entity. */
function ignoresTies({ program, showsNames }: Run, { goal, composite, binds, direction }: PatternStep): boolean {
  if (program.isGrouped) return true
  const second = program.query.order[1]
  if (!second || showsNames || second.descending !== (direction === 'descending')) return false
  const { variable } = program.columns[second.column]
  const isWholeValue = !composite || composite.parts.length + 1 === goal.attribute?.tupleAttrs?.length
  return isWholeValue && variable.slot === binds[E] && !program.appearances.has(variable)
}

/**
 * Reads one range of AVET in the order of the result, for an input of one row. When it is asked for more, all that it
 * has emitted has reached the top-k. So if that has enough rows, only the datoms that tie with the last can still count.
 */
export class OrderedScan extends IndexRead {
  /** The key of the last datom read, and its value or that of its tuple's next part. */
  private last: Key | undefined = undefined
  private lastValue: Value = null
  /** Whether the next datom is known to have another value than the last. */
  private isPastTies = false
  private isAscending = false
  private count = 0

  constructor(
    run: Run,
    private readonly step: PatternStep,
  ) {
    super(run, step, step.carried, undefined)
    this.reset()
  }

  override reset(): void {
    const { program, batchSize } = this.run
    const wanted = program.isGrouped ? FIRST_OF_EXTREME : this.run.wanted
    this.isAscending = this.step.direction !== 'descending'
    // A later step may drop a few rows, such as those before a cursor, and reading some more costs less than a seek.
    this.capacity = Math.max(1, Math.min(wanted + (wanted >> 2), batchSize))
    this.lastValue = null
    this.isPastTies = false
  }

  protected leaveRow(): void {
    this.last = undefined
  }

  protected fill(capacity: number): number {
    const { reader, run, step } = this
    if (!Number.isNaN(run.cutoff) && step.direction === 'two-ended' && this.isAscending) this.turnRound()
    const isDone = !Number.isNaN(run.cutoff) && (this.isPastTies || ignoresTies(run, step))
    run.hasGivenUp = !isDone && this.last !== undefined && run.orderedDatomsLeft <= 0
    if (isDone) this.row++
    if (isDone || run.hasGivenUp) return 0
    const scan = reader.choose(reader.view.borrow('avet'), 0, 0)
    reader.startBatch()
    this.count = 0
    run.budget.spend(SEEK_WORK)
    const hasMore = this.isAscending ? this.readUp(scan, capacity) : this.readDown(scan, capacity)
    if (!hasMore) this.row++
    run.orderedDatomsLeft -= this.count
    return this.count
  }

  private turnRound(): void {
    this.reset()
    this.isAscending = false
    this.last = undefined
    this.run.cutoff = Number.NaN
  }

  private readUp(scan: Scan, capacity: number): boolean {
    if (this.last) scan.low.copy(this.last).t++
    if (!scan.next()) return false
    const { rows, from } = scan
    const to = Math.min(scan.to, from + capacity)
    for (let i = from; i < to; i++) if (!this.take(rows, i)) return false
    this.markLast(rows, to - 1, to < scan.to ? to : -1)
    return true
  }

  private readDown(scan: Scan, capacity: number): boolean {
    if (this.last) scan.high.copy(this.last)
    const hasEarlier = scan.narrowToLastPage(capacity + (capacity >> 1))
    const runs: Pick<Scan, 'rows' | 'from' | 'to'>[] = []
    while (scan.next()) runs.push({ rows: scan.rows, from: scan.from, to: scan.to })
    let room = capacity
    for (let run = runs.pop(); run; run = runs.pop()) {
      const { rows, to } = run
      const from = Math.max(run.from, to - room)
      for (let i = to - 1; i >= from; i--) if (!this.take(rows, i)) return false
      room -= to - from
      if (room === 0 || runs.length === 0) this.markLast(rows, from, from > run.from ? from - 1 : -1)
      if (room === 0) return true
    }
    this.last = new Key().copy(scan.low).inFull()
    return hasEarlier
  }

  /** Returns false if this datom and all after it come too late in the order. */
  private take(rows: Rows, i: number): boolean {
    if (!Number.isNaN(this.run.cutoff) && !equalValues(this.sortValue(rows, i), this.lastValue)) return false
    if (this.reader.hasChecks && !this.reader.passes(rows, i, 0)) return true
    this.reader.write(rows, i, i + 1, this.output, this.count)
    this.parents[this.count++] = 0
    return true
  }

  /** `next` is the datom after `i` in the same run, or -1. */
  private markLast(rows: Rows, i: number, next: number): void {
    this.last = (this.last ?? new Key()).load(rows, i).inFull()
    this.lastValue = this.sortValue(rows, i)
    this.isPastTies = next >= 0 && !equalValues(this.sortValue(rows, next), this.lastValue)
  }

  private sortValue(rows: Rows, i: number): Value {
    const { composite } = this.step
    return composite ? (rows.value(i) as Value[])[composite.parts.length] : rows.value(i)
  }
}
