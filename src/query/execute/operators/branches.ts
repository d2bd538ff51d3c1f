// The operators that run other steps for each batch: the semi-join, the anti-join and the union.
import type { Branch, CallStep, SemiJoinStep, Slots } from '../../plan/plan.js'
import { Table } from '../../values/table.js'
import { Batch, copyColumn } from '../runtime/batch.js'
import { type Matches, NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'

export type BuildBranch = (branch: Branch, matches: Matches | undefined) => Operator

/** Runs branches in turn on the rows of one batch. A branch is built when it is first reached. */
class BranchRunner {
  /** The branch at work. */
  index = 0
  private readonly operators: Operator[] = []
  private readonly batch: Batch
  private input = NO_ROWS
  private isOpen = false

  constructor(
    private readonly run: Run,
    private readonly branches: readonly Branch[],
    private readonly args: Slots,
    private readonly build: BuildBranch,
    /** Flags for the input rows that need no more branches. */
    private readonly isMatched: Int32Array | undefined,
  ) {
    this.batch = new Batch(run)
  }

  reset(): void {
    for (let i = 0; i < this.operators.length; i++) this.operators[i]?.reset()
  }

  open(input: Batch): void {
    this.input = input
    this.index = 0
    this.isOpen = false
  }

  next(): Batch | undefined {
    for (; this.index < this.branches.length; this.index++, this.isOpen = false) {
      if (!this.isOpen && !this.start(this.branches[this.index])) continue
      const output = this.operators[this.index].next()
      if (output) return output
    }
    return undefined
  }

  /** Returns false if no row is left for the branch. */
  private start(branch: Branch): boolean {
    const { input, batch, isMatched, args } = this
    const origins = batch.column(branch.origin)
    batch.size = 0
    for (let i = 0; i < input.size; i++) if (!isMatched?.[i]) origins[batch.size++] = i
    if (batch.size === 0) return false
    for (let k = 0; k < args.length; k++) {
      const from = input.read(args[k])
      const to = batch.column(branch.bound[k])
      if (batch.size === input.size) copyColumn(from, to, batch.size)
      else for (let i = 0; i < batch.size; i++) to[i] = from[origins[i]]
    }
    this.run.budget.spend(batch.size)
    this.operators[this.index] ??= this.build(branch, isMatched && { origin: branch.origin, isMatched })
    this.operators[this.index].open(batch)
    this.isOpen = true
    return true
  }
}

export class SemiJoin implements Operator {
  private readonly isMatched: Int32Array
  private readonly runner: BranchRunner
  private input: Batch | undefined = undefined

  constructor(
    private readonly run: Run,
    private readonly step: SemiJoinStep,
    build: BuildBranch,
  ) {
    this.isMatched = run.arena.ints(run.batchSize)
    this.runner = new BranchRunner(run, step.branches, step.args, build, this.isMatched)
  }

  reset(): void {
    this.runner.reset()
  }

  open(input: Batch): void {
    this.input = input
    this.isMatched.fill(0, 0, input.size)
    this.runner.open(input)
  }

  next(): Batch | undefined {
    const { input, isMatched, runner, step } = this
    if (!input) return undefined
    const found = runner.next()
    if (found) {
      const origins = found.size ? found.column(step.branches[runner.index].origin) : undefined
      for (let i = 0; origins && i < found.size; i++) isMatched[origins[i]] = 1
      return NO_ROWS
    }
    const { selection } = this.run
    const isNegated = Number(step.isNegated)
    let count = 0
    for (let i = 0; i < input.size; i++) {
      selection[count] = i
      count += isMatched[i] ^ isNegated
    }
    input.keep(selection, count, step.live)
    this.input = undefined
    return input
  }
}

/** Emits the distinct results that the bodies of a rule, or the branches of an `or`, have for each row. */
export class Union implements Operator {
  private readonly runner: BranchRunner
  private readonly seen: Table
  private readonly output: Batch
  private input = NO_ROWS

  constructor(
    private readonly run: Run,
    private readonly step: CallStep,
    build: BuildBranch,
  ) {
    this.runner = new BranchRunner(run, step.procedure.bodies, step.args, build, undefined)
    this.seen = new Table(step.binds.length + 1, run.arena)
    this.output = new Batch(run)
  }

  reset(): void {
    this.runner.reset()
  }

  open(input: Batch): void {
    this.input = input
    this.seen.clear()
    this.runner.open(input)
  }

  next(): Batch | undefined {
    const { runner, output, step } = this
    const found = runner.next()
    if (!found?.size) return found
    const { origin, free } = step.procedure.bodies[runner.index]
    const { selection } = this.run
    const columns = found.readAll([origin, ...free])
    const count = this.seen.addNew(columns, found.size, selection)
    for (let k = 0; k < free.length; k++) {
      const target = output.column(step.binds[k])
      for (let i = 0; i < count; i++) target[i] = columns[k + 1][selection[i]]
    }
    for (let i = 0; i < count; i++) selection[i] = columns[0][selection[i]]
    output.gather(this.input, selection, count, step.carried)
    return output
  }
}
