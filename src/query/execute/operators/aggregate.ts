import { type AggregateStep, NONE } from '../../plan/plan.js'
import { Table } from '../../values/table.js'
import { Batch } from '../runtime/batch.js'
import type { Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { type Accumulator, accumulatorOf } from './accumulators.js'

/** Groups rows by a hash of their keys, and emits a row for each group once it has seen them all. */
export class HashAggregate implements Operator {
  private readonly groups: Table
  private readonly dependents: Table
  private readonly accumulators: Accumulator[]
  private readonly output: Batch
  private ones: Float64Array | undefined = undefined
  private rows = 0
  /** How many groups have been emitted, or -1 while it gathers them. */
  private emitted = -1

  constructor(
    private readonly run: Run,
    private readonly step: AggregateStep,
    private readonly weight: number,
  ) {
    this.groups = new Table(step.keys.length, run.arena)
    this.dependents = new Table(step.dependents.length, run.arena)
    this.accumulators = step.aggregates.map(({ column }) => accumulatorOf(run, column))
    this.output = new Batch(run)
  }

  reset(): void {
    const { accumulators } = this
    for (let k = 0; k < accumulators.length; k++) {
      const accumulator = accumulators[k]
      if (accumulator.clear) accumulator.clear()
      else accumulators[k] = accumulatorOf(this.run, this.step.aggregates[k].column)
    }
    this.groups.clear()
    this.dependents.clear()
    this.rows = 0
    this.emitted = -1
  }

  open(input: Batch): void {
    const { run, step, accumulators } = this
    const { size } = input
    const groups = run.selection
    const weights = this.weightsOf(input)
    if (step.isProduct) this.checkRows(size, weights)
    if (step.keys.length > 0) this.groups.addAll(input.readAll(step.keys), size, groups)
    else groups.fill(this.groups.addRow([]), 0, size)
    if (step.dependents.length > 0) this.keepDependents(input, groups)
    const rows = { size, groups, groupCount: this.groups.size, weights }
    for (let k = 0; k < accumulators.length; k++) {
      const slot = step.aggregates[k].input
      accumulators[k].add(rows, slot === NONE ? weights : input.read(slot))
    }
    // After an ordered scan, the first row settles a `min` or a `max`. Any number tells the scan so.
    if (step.endsScan) run.cutoff = 0
    run.budget.spend(size * (1 + accumulators.length))
  }

  flush(): void {
    this.emitted = 0
  }

  next(): Batch | undefined {
    const { run, step, output, accumulators } = this
    if (this.emitted < 0 || this.emitted === this.groups.size) return undefined
    const { selection, budget } = run
    const targets = step.aggregates.map(({ output: slot }) => output.column(slot))
    const end = Math.min(this.groups.size, this.emitted + run.batchSize)
    let count = 0
    do {
      const group = this.emitted++
      let isComplete = true
      for (let k = 0; k < accumulators.length; k++) {
        targets[k][count] = accumulators[k].result(group)
        isComplete &&= !Number.isNaN(targets[k][count])
      }
      if (isComplete) selection[count++] = group
    } while (this.emitted < end && !budget.mustYield)
    for (const [k, slot] of step.keys.entries()) this.groups.gather(k, selection, count, output.column(slot))
    for (const [k, slot] of step.dependents.entries()) this.dependents.gather(k, selection, count, output.column(slot))
    budget.spend(count * 2)
    output.size = count
    return output
  }

  private weightsOf(input: Batch): Float64Array {
    if (this.weight !== NONE) return input.column(this.weight)
    this.ones ??= this.run.arena.doubles(this.run.batchSize)
    return this.ones.fill(1, 0, input.size)
  }

  /**
   * The rows are not held, but a product of clauses that outgrows `maxRows` is a runaway all the same. Rows that were
   * counted without being made cost nothing, so only a limit that the caller chose applies to them.
   */
  private checkRows(size: number, weights: Float64Array): void {
    const { budget } = this.run
    if (budget.chosenMaxRows === undefined) this.rows += size
    else for (let i = 0; i < size; i++) this.rows += weights[i]
    budget.checkRows(this.rows)
  }

  private keepDependents(input: Batch, groups: Int32Array): void {
    const { dependents } = this
    const columns = input.readAll(this.step.dependents)
    for (let i = 0; i < input.size && dependents.size < this.groups.size; i++) {
      if (groups[i] === dependents.size) appendRetained(this.run, dependents, columns, i)
    }
  }
}

/** Appends a row whose terms must outlast their batch. */
export function appendRetained({ dictionary }: Run, table: Table, columns: readonly Float64Array[], i: number): void {
  const start = table.append(columns, i) * table.width
  for (let at = start; at < start + table.width; at++) table.cells[at] = dictionary.retain(table.cells[at])
}
