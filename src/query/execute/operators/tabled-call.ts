import { type CallStep, NONE } from '../../plan/plan.js'
import type { Batch } from '../runtime/batch.js'
import { type Matches, NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { ChainJoin } from './chain-join.js'
import type { Solver, SubgoalTable } from './solver.js'

/** Calls a rule from outside its component. If the first rows may be enough, it emits answers before it has them all. */
export class TabledCall implements Operator {
  private readonly table: SubgoalTable
  private readonly join: ChainJoin
  private input = NO_ROWS
  private state: 'solving' | 'joining' | 'finishing' = 'finishing'
  private newest = 0
  /** How many new answers it waits for before it emits some. */
  private quota: number

  constructor(
    private readonly run: Run,
    private readonly step: CallStep,
    private readonly solver: Solver,
    matches: Matches | undefined,
  ) {
    this.table = solver.tableOf(step.procedure)
    this.join = new ChainJoin(run, this.table.answers, [NONE, ...step.binds], step.carried, matches)
    this.quota = firstQuota(run)
  }

  reset(): void {
    this.solver.reset()
    this.join.reset()
    this.quota = firstQuota(this.run)
  }

  open(input: Batch): void {
    const { join } = this
    this.input = input
    this.solver.call(this.table, input.readAll(this.step.args), input.size, join.subgoals)
    this.newest = 0
    for (let i = 0; i < input.size; i++) this.newest = Math.max(this.newest, join.subgoals[i])
    join.to = 0
    this.state = 'solving'
  }

  next(): Batch | undefined {
    const { join, solver } = this
    if (this.state === 'solving') {
      const isSettled = this.newest < solver.settled || !solver.step()
      const { size } = this.table.answers.table
      if (!isSettled && size < join.to + this.quota) return NO_ROWS
      if (!isSettled) this.quota *= 2
      join.from = join.to
      join.to = size
      join.open(this.input)
      this.state = isSettled ? 'finishing' : 'joining'
    }
    const output = join.next()
    if (output || this.state === 'finishing') return output
    this.state = 'solving'
    return NO_ROWS
  }
}

function firstQuota({ mayStopEarly, firstBatchSize }: Run): number {
  return mayStopEarly ? firstBatchSize : Infinity
}
