import type { Attribute } from '../../../../schema/attribute.js'
import { type IntersectionStep, NONE } from '../../plan/plan.js'
import { type Column, lowerBound } from '../columns/column.js'
import { ColumnSource } from '../columns/column-source.js'
import type { Batch } from '../runtime/batch.js'
import { FanOut, type Matches, NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { FlaggedList, MOST_FLAGGED } from './flagged-list.js'
import { SEEK_WORK } from './index-join.js'
import { E, V } from './pattern-reader.js'

/** One pattern: the slot of its known end, and for each input row, the sorted list of entities at its other end. */
interface Side {
  readonly key: number
  readonly column: Column
  readonly from: Int32Array
  readonly to: Int32Array
}

const WORK_PER_CALL = 2 ** 15

/**
 * Finds the entities that are next to several known ones. It walks the shortest of their lists and searches the others,
 * so a cycle through a hub costs no more than its thin side. Until it has the columns, it runs the patterns in series.
 */
export class Intersection implements Operator {
  private readonly sources: ColumnSource[]
  private pending: Batch | undefined = undefined
  private current: Operator | undefined = undefined
  private series: Operator | undefined = undefined
  private lists: ListIntersection | undefined = undefined

  constructor(
    private readonly run: Run,
    private readonly step: IntersectionStep,
    private readonly weight: number,
    private readonly matches: Matches | undefined,
    private readonly buildSeries: () => Operator,
  ) {
    this.sources = step.patterns.map(
      ({ goal }) =>
        new ColumnSource(run, goal.source, goal.attribute as Attribute, goal.outputs[E]?.slot === step.slot),
    )
  }

  reset(): void {
    for (const source of this.sources) source.reset()
    this.series?.reset()
    this.lists?.reset()
  }

  open(input: Batch): void {
    this.pending = input
    for (const source of this.sources) if (!source.column || source.changed) source.miss(input.size * 2 * SEEK_WORK)
  }

  next(): Batch | undefined {
    const building = this.pending && this.sources.find(({ isBuilding }) => isBuilding)
    if (building) {
      building.build()
      return NO_ROWS
    }
    if (this.pending) {
      this.current = this.choose()
      this.current.open(this.pending)
      this.pending = undefined
    }
    return this.current?.next()
  }

  private choose(): Operator {
    const { run, step, sources } = this
    const hasColumns = sources.every(({ column, changed }) => column?.isSorted && !changed)
    run.tally(step)?.methods.add(hasColumns ? 'intersection' : 'joins in series')
    if (!hasColumns) {
      this.series ??= this.buildSeries()
      return this.series
    }
    if (!this.lists?.reads(sources)) this.lists = new ListIntersection(run, step, sources, this.weight, this.matches)
    return this.lists
  }
}

class ListIntersection extends FanOut {
  private readonly sides: Side[]
  /** Room for the entities that one stretch of a row's shortest list has in common with the lists so far. */
  private readonly common: Float64Array
  private readonly flags: FlaggedList

  constructor(
    run: Run,
    private readonly step: IntersectionStep,
    sources: readonly ColumnSource[],
    weight: number,
    matches: Matches | undefined,
  ) {
    super(run, step.carried, matches, step.mode === 'count' ? weight : NONE)
    const { arena, batchSize } = run
    this.sides = step.patterns.map(({ keys, goal }, i) => ({
      key: keys[goal.outputs[E]?.slot === step.slot ? V : E],
      column: sources[i].column as Column,
      from: arena.ints(batchSize),
      to: arena.ints(batchSize),
    }))
    this.common = arena.doubles(batchSize)
    this.flags = new FlaggedList(arena)
  }

  reads(sources: readonly ColumnSource[]): boolean {
    return this.sides.every(({ column }, i) => column === sources[i].column)
  }

  override open(input: Batch): void {
    super.open(input)
    for (const { key, column, from, to } of this.sides) column.locate(input.read(key), input.size, from, to)
  }

  /** The `from` of each side records how far each row has come. */
  protected leaveRow(): void {}

  protected fill(capacity: number): number {
    const { sides, parents, counts, common, input } = this
    const target = this.output.column(this.step.slot)
    let count = 0
    let work = 0
    while (this.row < input.size && count < capacity && work < WORK_PER_CALL) {
      const { row } = this
      const flagged = sides.length === 2 ? this.flaggedSide(row) : undefined
      const walked = flagged ? sides[Number(flagged === sides[0])] : shortestOf(sides, row)
      const start = walked.from[row]
      let length = Math.min(walked.to[row] - start, counts ? this.run.batchSize : capacity - count)
      walked.from[row] += length
      work += 1 + length * 4
      if (flagged) length = this.flags.keepCommon(walked.column.values, start, length, common)
      for (let k = 0, values = walked.column.values, at = start; !flagged && k < sides.length && length > 0; k++) {
        if (sides[k] === walked) continue
        length = keepCommon(values, at, length, sides[k], row, common)
        values = common
        at = 0
      }
      if (counts && length > 0) {
        counts[count] = length
        parents[count++] = row
      }
      for (let i = 0; i < length && !counts; i++) {
        target[count] = common[i]
        parents[count++] = row
      }
      if (walked.from[row] === walked.to[row]) this.row++
    }
    this.run.budget.spend(work)
    return count
  }

  /** Returns the one of two sides whose list is flagged for this row, if it is shared by enough rows to be worth that. */
  private flaggedSide(row: number): Side | undefined {
    for (let k = 0; k < 2; k++) {
      const { column, from, to } = this.sides[k]
      const length = to[row] - from[row]
      if (length === 0 || lengthOf(this.sides[1 - k], row) > length * MERGE_RATIO) continue
      if (this.flags.holds(column.values, from[row], to[row])) return this.sides[k]
      const later = row + 1 + (length >> 3)
      if (length > MOST_FLAGGED || later >= this.input.size || to[later] !== to[row]) continue
      this.flags.take(column.values, from[row], to[row])
      return this.sides[k]
    }
    return undefined
  }
}

function lengthOf({ from, to }: Side, row: number): number {
  return to[row] - from[row]
}

function shortestOf(sides: readonly Side[], row: number): Side {
  let shortest = sides[0]
  for (let k = 1; k < sides.length; k++) if (lengthOf(sides[k], row) < lengthOf(shortest, row)) shortest = sides[k]
  return shortest
}

/** Lists of lengths within this ratio are merged. In a longer one, each entity is searched for. */
const MERGE_RATIO = 8

/** Writes those of the candidates that a side's list has to `common`, and moves the side past them. Returns how many. */
function keepCommon(
  candidates: Float64Array,
  start: number,
  length: number,
  side: Side,
  row: number,
  common: Float64Array,
): number {
  const { values } = side.column
  const to = side.to[row]
  const end = start + length
  let at = side.from[row]
  let count = 0
  if (to - at > length * MERGE_RATIO) {
    for (let i = start; i < end && at < to; i++) {
      at = lowerBound(values, candidates[i], at, to)
      if (at < to && values[at] === candidates[i]) common[count++] = values[at++]
    }
  } else {
    // Without branches, since which list is ahead can't be predicted.
    for (let i = start; i < end && at < to; ) {
      const x = candidates[i]
      const y = values[at]
      common[count] = x
      count += Number(x === y)
      i += Number(x <= y)
      at += Number(y <= x)
    }
  }
  side.from[row] = at
  return count
}
