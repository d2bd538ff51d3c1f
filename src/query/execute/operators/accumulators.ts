// The running state of each kind of aggregate. Groups are numbered from 0 as they first come.
import type { Magnitude } from '../../../../model/denotation.js'
import { VarveError } from '../../../../model/errors.js'
import { show, type Value } from '../../../../model/values.js'
import { type Aggregate, mean } from '../../functions/aggregates.js'
import { add, magnitudeOf, multiply, valueOfMagnitude } from '../../functions/numbers.js'
import { invalidQuery } from '../../parse/errors.js'
import type { Column, Variable } from '../../resolve/program.js'
import { Chains, enlarged, Table } from '../../values/table.js'
import { areComparable, isNumber } from '../../values/terms.js'
import { entityNamer, outputValue } from '../runtime/output-values.js'
import type { Run } from '../runtime/run.js'
import { asArgument, callUser } from './evaluate.js'

/** The rows of one batch, for one aggregate. */
export interface GroupedRows {
  readonly size: number
  /** The group of each row, and how many groups there are so far. */
  readonly groups: Int32Array
  readonly groupCount: number
  /** How many rows each stands for. */
  readonly weights: Float64Array
}

export interface Accumulator {
  add(rows: GroupedRows, terms: Float64Array): void
  /** Returns a term that lasts for the run, or NaN if the aggregate does not apply to the group. */
  result(group: number): number
  /** Forgets every group. One that depends on the run's inputs lacks it, and is made anew. */
  clear?(): void
}

export function accumulatorOf(run: Run, { variable, element, aggregate, source }: Column): Accumulator {
  const { callee, args: written } = aggregate as NonNullable<Column['aggregate']>
  const args = written.map(({ value, input }) => (input === undefined ? value : run.inputs[input]))
  if (typeof callee !== 'object') {
    const apply = typeof callee === 'number' ? run.inputs[callee] : callee
    const entity = run.showsNames && source >= 0 ? entityNamer(run.view(source)) : undefined
    const shown = (values: Value[]): unknown[] => values.map((value) => outputValue(value, variable, entity))
    return new Collector(run, (values) => callUser(run.budget, apply, [...args, shown(values)], element.text))
  }
  if (args.length === 0 && callee.running) return running(run, variable, callee.running)
  const n = args.length ? sizeOf(args[0], element.text) : undefined
  return new Collector(run, (all) => {
    const values = callee.keepsRefs ? all : all.map((value) => asArgument(value, variable))
    const result = n === undefined ? callee.of?.(values) : callee.ofSome?.(values, n)
    if (Array.isArray(result)) run.budget.spend(result.length)
    return result
  })
}

function sizeOf(n: unknown, clause: string): number {
  if (!Number.isSafeInteger(n) || (n as number) < 0) throw invalidQuery(`Expected a count, not ${show(n)}.`, clause)
  return n as number
}

function running(run: Run, variable: Variable, name: NonNullable<Aggregate['running']>): Accumulator {
  if (name === 'count') return new Counter(run)
  if (name === 'count-distinct') return new DistinctCounter(run)
  if (name === 'min' || name === 'max') return new Extreme(run, name === 'min' ? -1 : 1)
  return new Adder(run, variable, name === 'sum' ? valueOfMagnitude : mean)
}

const NO_NUMBERS: Float64Array = new Float64Array(0)

class Counter implements Accumulator {
  protected counts = NO_NUMBERS

  constructor(protected readonly run: Run) {}

  clear(): void {
    this.counts.fill(0)
  }

  add({ size, groups, groupCount, weights }: GroupedRows, _terms: Float64Array): void {
    this.counts = enlarged(this.run.arena, this.counts, groupCount)
    const { counts } = this
    for (let i = 0; i < size; i++) counts[groups[i]] += weights[i]
  }

  result(group: number): number {
    const count = this.counts[group]
    if (count > Number.MAX_SAFE_INTEGER) {
      throw new VarveError('LIMIT', 'A count is over 2^53. Look for clauses that share no variable.', {
        limit: 'maxRows',
      })
    }
    return this.run.dictionary.bigints ? this.run.dictionary.keep(count) : count
  }
}

class DistinctCounter extends Counter {
  private readonly seen = new Table(2, this.run.arena)
  private readonly keys = this.run.arena.doubles(this.run.batchSize)

  override clear(): void {
    super.clear()
    this.seen.clear()
  }

  override add({ size, groups, groupCount }: GroupedRows, terms: Float64Array): void {
    const { keys, run } = this
    this.counts = enlarged(run.arena, this.counts, groupCount)
    for (let i = 0; i < size; i++) keys[i] = groups[i]
    const added = this.seen.addNew([keys, terms], size, run.spareSelection)
    for (let i = 0; i < added; i++) this.counts[groups[run.spareSelection[i]]]++
  }
}

class Extreme implements Accumulator {
  private best = NO_NUMBERS
  private groupCount = 0

  constructor(
    private readonly run: Run,
    private readonly sign: number,
  ) {}

  clear(): void {
    this.groupCount = 0
  }

  add({ size, groups, groupCount }: GroupedRows, terms: Float64Array): void {
    const { dictionary, arena } = this.run
    this.best = enlarged(arena, this.best, groupCount).fill(Number.NaN, this.groupCount, groupCount)
    this.groupCount = groupCount
    const { best, sign } = this
    for (let i = 0; i < size; i++) {
      const term = terms[i]
      const other = best[groups[i]]
      if (areComparable(term, other)) {
        if (sign > 0 ? term > other : term < other) best[groups[i]] = term
      } else if (Number.isNaN(other) || dictionary.compare(term, other) * sign > 0)
        best[groups[i]] = dictionary.retain(term)
    }
  }

  result(group: number): number {
    return this.best[group]
  }
}

/** Adds in doubles for as long as that is exact, and then goes on in the numbers that the built-ins use. */
class Adder implements Accumulator {
  private totals = NO_NUMBERS
  private counts = NO_NUMBERS
  /** The totals that are no plain doubles. Their groups have NaN in `totals`. */
  private readonly exact = new Map<number, Magnitude>()

  constructor(
    private readonly run: Run,
    private readonly variable: Variable,
    private readonly finish: (total: Magnitude, count: number) => unknown,
  ) {}

  clear(): void {
    this.totals.fill(0)
    this.counts.fill(0)
    if (this.exact.size) this.exact.clear()
  }

  add({ size, groups, groupCount, weights }: GroupedRows, terms: Float64Array): void {
    const { arena, dictionary } = this.run
    this.totals = enlarged(arena, this.totals, groupCount)
    this.counts = enlarged(arena, this.counts, groupCount)
    const { totals, counts } = this
    const hasBigints = dictionary.bigints !== undefined
    for (let i = 0; i < size; i++) {
      const group = groups[i]
      const part = terms[i] * weights[i]
      const total = totals[group] + part
      const isSafe = Math.abs(total) <= Number.MAX_SAFE_INTEGER && Math.abs(part) <= Number.MAX_SAFE_INTEGER
      if (isSafe && isNumber(terms[i]) && !hasBigints) {
        totals[group] = total
        counts[group] += weights[i]
      } else this.addSlowly(group, terms[i], weights[i])
    }
  }

  result(group: number): number {
    const total = this.exact.get(group) ?? this.totals[group]
    const result = this.counts[group] && !Number.isNaN(total) ? this.finish(total, this.counts[group]) : undefined
    return result === undefined ? Number.NaN : this.run.dictionary.keep(result)
  }

  private addSlowly(group: number, term: number, weight: number): void {
    const x = magnitudeOf(asArgument(this.run.dictionary.value(term), this.variable))
    if (x === undefined) return
    const total = add(
      this.exact.get(group) ?? this.totals[group],
      weight === 1 ? x : (multiply(x, weight) as Magnitude),
    )
    if (typeof total === 'number') this.exact.delete(group)
    else this.exact.set(group, total as Magnitude)
    this.totals[group] = typeof total === 'number' ? total : Number.NaN
    this.counts[group] += weight
  }
}

/** Keeps each group's values until the end. */
class Collector implements Accumulator {
  private readonly table: Table
  private readonly byGroup: Chains

  constructor(
    private readonly run: Run,
    private readonly reduce: (values: Value[]) => unknown,
  ) {
    this.table = new Table(1, run.arena)
    this.byGroup = new Chains(run.arena)
  }

  add({ size, groups }: GroupedRows, terms: Float64Array): void {
    const columns = [terms]
    for (let i = 0; i < size; i++) {
      const row = this.table.append(columns, i)
      this.table.cells[row] = this.run.dictionary.retain(terms[i])
      this.byGroup.add(groups[i], row)
    }
  }

  result(group: number): number {
    const { dictionary, budget } = this.run
    const values: Value[] = []
    for (let row = this.byGroup.latest(group); row >= 0; row = this.byGroup.before(row)) {
      budget.spend(4)
      values.push(dictionary.value(this.table.cells[row]))
    }
    const result = this.reduce(values.reverse())
    return result === undefined ? Number.NaN : dictionary.keep(result)
  }
}
