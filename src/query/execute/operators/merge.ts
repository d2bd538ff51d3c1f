// The operators that merge rows which agree in some slots.
import type { MergeStep } from '../../plan/plan.js'
import { enlarged, Table } from '../../values/table.js'
import { Batch } from '../runtime/batch.js'
import { type Operator, Transform } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'

/** An optional merge gives up at this many groups if repeats are rare: sooner if the planner did not expect any. */
const TRIAL_GROUPS = { required: Infinity, expected: 2 ** 18, possible: 2 ** 13 }
/** It starts again with an empty table at this many. */
const MOST_GROUPS = 2 ** 20

function isFutile({ need }: MergeStep, groups: number, rows: number): boolean {
  return groups >= TRIAL_GROUPS[need] && rows < groups * 1.05
}

export class Distinct extends Transform {
  private readonly seen: Table
  private rows = 0
  private isActive = true

  constructor(
    private readonly run: Run,
    private readonly step: MergeStep,
  ) {
    super()
    this.seen = new Table(step.keys.length, run.arena, step.need === 'required')
  }

  override reset(): void {
    this.seen.clear()
    this.rows = 0
    this.isActive = true
  }

  protected apply(batch: Batch): void {
    const { seen, step } = this
    const { selection, budget } = this.run
    if (!this.isActive) return
    this.rows += batch.size
    budget.spend(batch.size * 2)
    batch.keep(selection, seen.addNew(batch.readAll(step.keys), batch.size, selection), step.live)
    this.isActive = !isFutile(step, seen.size, this.rows)
    if (step.need === 'required' || seen.size < MOST_GROUPS) return
    seen.clear()
    this.rows = 0
  }
}

/** Holds rows back, and emits one for each group, with the sum of their weights. */
export class PreAggregate implements Operator {
  private readonly groups: Table
  private weights: Float64Array
  private readonly output: Batch
  private rows = 0
  private isActive = true
  /** How many groups have been emitted, or -1 while it gathers them. */
  private emitted = -1
  private passing: Batch | undefined = undefined

  constructor(
    private readonly run: Run,
    private readonly step: MergeStep,
    private readonly weight: number,
  ) {
    this.groups = new Table(step.keys.length, run.arena, false)
    this.weights = run.arena.doubles(0, true)
    this.output = new Batch(run)
  }

  reset(): void {
    this.dropGroups()
    this.isActive = true
    this.passing = undefined
  }

  open(input: Batch): void {
    const { groups, step } = this
    const { selection, arena, budget } = this.run
    if (!this.isActive) {
      this.passing = input
      return
    }
    groups.addAll(input.readAll(step.keys), input.size, selection)
    this.weights = enlarged(arena, this.weights, groups.size)
    const { weights } = this
    const own = input.column(this.weight)
    for (let i = 0; i < input.size; i++) weights[selection[i]] += own[i]
    this.rows += input.size
    budget.spend(input.size * 2)
    this.isActive = !isFutile(step, groups.size, this.rows)
    if (!this.isActive || groups.size >= MOST_GROUPS) this.flush()
  }

  flush(): void {
    this.emitted = 0
  }

  next(): Batch | undefined {
    const { groups, output, passing, emitted, weights } = this
    this.passing = undefined
    if (emitted < 0) return passing
    if (emitted === groups.size) {
      this.dropGroups()
      return undefined
    }
    output.size = Math.min(groups.size - emitted, this.run.batchSize)
    for (const [k, slot] of this.step.keys.entries()) groups.read(k, emitted, output.size, output.column(slot))
    const target = output.column(this.weight)
    for (let i = 0; i < output.size; i++) target[i] = weights[emitted + i]
    this.emitted += output.size
    return output
  }

  private dropGroups(): void {
    this.weights.fill(0, 0, this.groups.size)
    this.groups.clear()
    this.rows = 0
    this.emitted = -1
  }
}
