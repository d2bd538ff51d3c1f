// The operators that call functions: one for those with at most one result, and a relation for the others.
import type { Value } from '../../../../model/values.js'
import { isTruthy } from '../../functions/logic.js'
import type { FunctionStep, Slots } from '../../plan/plan.js'
import type { ConversionGoal, FunctionGoal, Variable } from '../../resolve/program.js'
import type { Shape } from '../../resolve/shapes.js'
import { copyInput } from '../../resolve/stored-forms.js'
import type { ScratchPage } from '../../values/dictionary.js'
import { Opaque, type Operand } from '../../values/opaque.js'
import { type Columns, Table } from '../../values/table.js'
import type { Batch } from '../runtime/batch.js'
import { destructure, isFromUser } from '../runtime/destructure.js'
import { NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run, Subquery } from '../runtime/run.js'
import { type Evaluator, evaluatorOf } from './evaluate.js'
import { Comparer } from './filters.js'
import type { Relation } from './hash-join.js'
import { KERNELS, type Kernel } from './kernels.js'

function convert({ dictionary, views }: Run, goal: ConversionGoal, args: Columns, i: number): Value[] {
  return goal.convert(views, dictionary.value(args[0][i]), args.length > 1 ? dictionary.value(args[1][i]) : undefined)
}

/** Returns the kernel of a call whose result needs no conversion, if it has one. */
function kernelOf(goal: FunctionGoal | ConversionGoal): Kernel | undefined {
  if (goal.kind !== 'function' || goal.callee.kind !== 'built-in' || goal.binding?.kind !== 'variable') return undefined
  const { type, shape } = goal.outputs[0] as Variable
  const takesNumbers = !type && shape.kind === 'external'
  return takesNumbers ? KERNELS[goal.inputs.length]?.get(goal.callee.name) : undefined
}

/** Calls a function for each row, in place. A row is dropped if the result is false, missing or does not fit. */
export class FunctionCall implements Operator {
  private readonly kernel: Kernel | undefined
  private readonly page: ScratchPage | undefined
  private readonly slots: Slots
  private evaluator: Evaluator | undefined = undefined
  private batch: Batch | undefined = undefined
  private args: Columns = []
  private targets: Columns = []
  /** The next row to call it for, and those that are kept so far. They outlast a pause. */
  private row = 0
  private count = 0
  private readonly kept: Int32Array
  private isComputed = false

  constructor(
    private readonly run: Run,
    private readonly step: FunctionStep,
  ) {
    const { goal, interns, binds } = step
    this.kernel = kernelOf(goal)
    this.page = interns || binds.length !== 1 ? undefined : run.dictionary.addScratchPage()
    this.slots = goal.inputs.map(({ slot }) => slot)
    this.kept = run.arena.ints(run.batchSize)
  }

  reset(): void {
    this.evaluator = undefined
  }

  open(input: Batch): void {
    const { kernel, run, step } = this
    this.batch = input
    this.args = input.readAll(this.slots)
    this.targets = input.readAll(step.binds)
    this.row = 0
    this.count = 0
    this.page?.clear()
    // A number that came in as a `bigint` makes its results `bigint`s too.
    this.isComputed = kernel !== undefined && !run.dictionary.bigints
    if (this.isComputed) kernel?.(this.args, input.size, this.targets[0])
    if (step.goal.kind === 'function' && step.goal.callee.kind === 'comparison') {
      // A row's flag is read before `kept` overwrites it.
      new Comparer(run, step.goal.callee.comparison, step.goal.inputs).test(input, this.kept)
      this.evaluator = (_, i) => this.kept[i] === 1
    }
  }

  next(): Batch | undefined {
    const { batch, kept, isComputed } = this
    const { budget } = this.run
    if (!batch) return undefined
    const [target] = this.targets
    let { row, count } = this
    for (const first = row; row < batch.size; row++) {
      if (isComputed && !Number.isNaN(target[row])) kept[count++] = row
      else if (budget.mustYield && row > first) break
      else if (this.call(row)) kept[count++] = row
    }
    this.row = row
    this.count = count
    if (row < batch.size) return NO_ROWS
    budget.spend(batch.size)
    this.batch = undefined
    batch.keep(kept, count, this.step.live)
    return batch
  }

  private call(row: number): boolean {
    const { run, args } = this
    const { goal } = this.step
    if (goal.kind === 'conversion') {
      run.budget.spend(16)
      // A conversion can be costly, and a value from outside tends to be the same in row after row.
      const isRepeat = row > 0 && args.every((column) => column[row] === column[row - 1])
      if (isRepeat) this.targets[0][row] = this.targets[0][row - 1]
      return isRepeat ? !Number.isNaN(this.targets[0][row]) : this.bind(row, convert(run, goal, args, row)[0])
    }
    this.evaluator ??= evaluatorOf(run, goal)
    const result = this.evaluator(args, row)
    if (!goal.binding) return goal.callee.kind === 'user' ? Boolean(result) : isTruthy(result)
    if (result === undefined || result === null) return false
    if (goal.binding.kind === 'variable') {
      const value = isFromUser(goal) ? copyInput(result, run.home) : (result as Operand)
      return this.bind(row, run.valueAs(goal.outputs[0] as Variable, value))
    }
    const terms: number[] = []
    let fits = false
    destructure(run, goal, result, terms, () => {
      fits = true
      for (const [k, target] of this.targets.entries()) target[row] = terms[k]
    })
    return fits
  }

  private bind(row: number, value: Operand | undefined): boolean {
    const { page } = this
    this.targets[0][row] = value === undefined ? Number.NaN : page ? page.put(value) : this.run.dictionary.intern(value)
    return value !== undefined
  }
}

/** The distinct rows of an input, a nested query, or a function or conversion that has several results. */
export class FunctionRelation implements Relation {
  readonly args: Slots
  private readonly table: Table
  private evaluator: Evaluator | undefined = undefined
  /** A nested query that is under way, and the arguments that it is for. */
  private running: { query: Subquery; terms: number[] } | undefined = undefined

  constructor(
    private readonly run: Run,
    private readonly goal: FunctionGoal | ConversionGoal,
  ) {
    this.args = goal.inputs.map(({ slot }) => slot)
    this.table = new Table(goal.outputs.length, run.arena)
  }

  reset(): void {
    this.evaluator = undefined
    this.close()
  }

  load(args: Columns, i: number): Table | undefined {
    const { run, goal, table } = this
    table.clear()
    if (goal.kind === 'conversion') {
      for (const form of convert(run, goal, args, i)) table.addRow([run.dictionary.intern(form)])
      return table
    }
    if ('input' in goal.callee) return run.inputTable(goal)
    let result: unknown
    if (goal.callee.kind === 'query') {
      const query = this.subquery(goal.callee.shapes ?? [], args, i)
      if (query.step()) return undefined
      result = query.result()
      this.close()
    } else {
      this.evaluator ??= evaluatorOf(run, goal)
      result = this.evaluator(args, i)
    }
    const row: number[] = []
    if (!goal.binding && isTruthy(result)) table.addRow(row)
    if (goal.binding && result !== undefined && result !== null)
      destructure(run, goal, result, row, () => table.addRow(row))
    return table
  }

  private subquery(shapes: readonly Shape[], args: Columns, i: number): Subquery {
    const { dictionary, environment } = this.run
    // Within a semi-join, the row that a nested query was started for may have been given up.
    if (this.running?.terms.some((term, k) => term !== args[k][i])) this.close()
    if (!this.running) {
      const terms = args.map((column) => column[i])
      const values: unknown[] = terms.map((term) => dictionary.value(term))
      const [form, ...inputs] = values.map((value) => (value instanceof Opaque ? value.content : value))
      this.running = { query: environment.nest(form, inputs, shapes), terms }
    }
    return this.running.query
  }

  private close(): void {
    this.running?.query.close()
    this.running = undefined
  }
}
