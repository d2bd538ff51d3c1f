import type { Tuning } from '../../../../index/tree/tuning.js'
import type { Value } from '../../../../model/values.js'
import type { Budget } from '../../../db/budget.js'
import type { View } from '../../../db/view.js'
import { Parameter } from '../../../edn/forms.js'
import type { Step } from '../../plan/plan.js'
import type { PlanInputs } from '../../plan/statistics.js'
import { type Views, withEntities } from '../../resolve/coercion.js'
import type { ConversionGoal, FunctionGoal, Program, QueryFunctions, Variable } from '../../resolve/program.js'
import { holdsEntities, type Shape } from '../../resolve/shapes.js'
import { copyInput, storedAs } from '../../resolve/stored-forms.js'
import { Arena } from '../../values/arena.js'
import { Dictionary } from '../../values/dictionary.js'
import { Opaque, type Operand } from '../../values/opaque.js'
import { Table } from '../../values/table.js'
import { NULL } from '../../values/terms.js'
import { destructure } from './destructure.js'

/** What a step did, for `explain`. */
export interface Tally {
  rows: number
  /** The methods by which it joined its rows, in the order in which it first used them. */
  readonly methods: Set<string>
}

/** A query within a query, which is run a step at a time. */
export interface Subquery {
  /** Returns false once it is done. */
  step(): boolean
  result(): unknown
  /** Frees what it holds, whether or not it is done. */
  close(): void
}

/** What all the runs of one call share: the outermost query's, and those of the queries nested in it. */
export interface Environment {
  readonly budget: Budget
  readonly functions: QueryFunctions
  readonly tuning: Tuning
  nest(query: unknown, inputs: unknown[], shapes: readonly Shape[]): Subquery
}

/** The state of one run of a program. Once that has ended it may be restarted, and so keeps its operators' memory. */
export class Run implements PlanInputs {
  budget: Budget
  readonly arena: Arena
  readonly dictionary: Dictionary
  /** The term of each scalar, by its slot. Any other slot has NaN. */
  readonly scalars: number[] = []
  /** The first source that is a database, in which a name is looked up if nothing says where. */
  home: View | undefined
  /** Whether a single input stands for nothing, so that the query has no rows. */
  isEmpty = false
  restarts = 0

  // These are set when a plan starts to run.
  batchSize = 0
  firstBatchSize = 0
  /** Whether the caller may stop before the joins have ended. */
  mayStopEarly = false
  /** How many rows are enough. */
  wanted = Infinity
  /** Whether the result shows an entity that has a name as that keyword. */
  showsNames = false
  /** Once a top-k has the rows that are wanted, the first key of the last of them. Until then NaN. */
  cutoff = Number.NaN
  /** How many datoms an ordered scan may still read. It ends the run if it needs more: see `Fallback`. */
  orderedDatomsLeft = Infinity
  hasGivenUp = false
  tallies: Map<Step, Tally> | undefined = undefined

  private scratch: Int32Array | undefined = undefined
  private spareScratch: Int32Array | undefined = undefined
  private scratchTerms: Float64Array | undefined = undefined
  private inputTables: Map<FunctionGoal, { table: Table; restarts: number }> | undefined = undefined

  constructor(
    readonly program: Program,
    /** One for each binding of `:in`. */
    public inputs: readonly unknown[],
    public views: Views,
    public environment: Environment,
  ) {
    this.budget = environment.budget
    this.arena = new Arena(this.budget)
    this.dictionary = new Dictionary(this.budget)
    this.home = firstOf(views)
    for (let slot = 0; slot < program.slotCount; slot++) this.scalars.push(Number.NaN)
  }

  restart(inputs: readonly unknown[], views: Views, environment: Environment): void {
    const { scalars } = this
    this.restarts++
    this.inputs = inputs
    this.views = views
    this.environment = environment
    this.budget = environment.budget
    this.home = firstOf(views)
    this.isEmpty = false
    this.arena.resume(this.budget)
    this.dictionary.restart(this.budget)
    for (let slot = 0; slot < scalars.length; slot++) scalars[slot] = Number.NaN
  }

  /** Binds the constants and the single inputs. `parameters` are the values that were taken out of a template. */
  bindScalars(parameters: readonly unknown[]): void {
    for (const { slot, type, value, input } of this.program.constants) {
      const constant = value instanceof Parameter ? parameters[value.index] : value
      const operand = input === undefined ? copyInput(constant, this.home) : new Opaque(this.inputs[input])
      // No datom holds null, so a constant that stands for nothing matches nothing.
      const stored = type ? (storedAs(this.view(type.source), type, operand) ?? null) : operand
      this.scalars[slot] = this.dictionary.intern(stored)
    }
    for (const goal of this.program.scalarGoals) {
      const first = goal.outputs[0] as Variable
      const input = goal.kind === 'function' && goal.binding?.kind === 'variable' ? this.inputOf(goal) : undefined
      if (input !== undefined) this.bindScalar(first, this.termAs(first, copyInput(input, this.home)))
      else {
        const terms = this.termsOf(goal)
        for (const [i, output] of goal.outputs.entries()) this.bindScalar(output as Variable, terms[i] ?? Number.NaN)
      }
    }
  }

  isScalar(slot: number): boolean {
    return slot < this.scalars.length && !Number.isNaN(this.scalars[slot])
  }

  view(source: number): View {
    return this.views[source] as View
  }

  /** Scratch space of a batch's size. What these three hold is lost as soon as another operator runs. */
  get selection(): Int32Array {
    this.scratch ??= this.arena.ints(this.batchSize)
    return this.scratch
  }

  get spareSelection(): Int32Array {
    this.spareScratch ??= this.arena.ints(this.batchSize)
    return this.spareScratch
  }

  get spareTerms(): Float64Array {
    this.scratchTerms ??= this.arena.doubles(this.batchSize)
    return this.scratchTerms
  }

  /** Prepares for another plan, whose batches may be of another size. */
  forgetBatches(): void {
    this.scratch = this.spareScratch = this.scratchTerms = undefined
  }

  /** Returns a value from outside the database as a variable holds it, or undefined if it stands for nothing there. */
  valueAs({ type, shape }: Variable, value: Operand): Operand | undefined {
    if (type) return storedAs(this.view(type.source), type, value)
    return shape.kind !== 'external' && holdsEntities(shape) ? withEntities(this.views, shape, value as Value) : value
  }

  /** As `valueAs`, but returns an interned term or NaN. */
  termAs(variable: Variable, value: Operand): number {
    const stored = this.valueAs(variable, value)
    return stored === undefined ? Number.NaN : this.dictionary.intern(stored)
  }

  inputTable(goal: FunctionGoal): Table {
    this.inputTables ??= new Map()
    const known = this.inputTables.get(goal)
    if (known?.restarts === this.restarts) return known.table
    known?.table.clear()
    const table = known?.table ?? new Table(goal.outputs.length, this.arena, false)
    const row: number[] = []
    destructure(this, goal, this.inputOf(goal), row, () => table.addRow(row))
    this.inputTables.set(goal, { table, restarts: this.restarts })
    return table
  }

  tally(step: Step): Tally | undefined {
    if (this.tallies && !this.tallies.has(step)) this.tallies.set(step, { rows: 0, methods: new Set() })
    return this.tallies?.get(step)
  }

  private bindScalar({ slot }: Variable, term: number): void {
    this.isEmpty ||= Number.isNaN(term) || (this.isScalar(slot) && this.scalars[slot] !== term)
    this.scalars[slot] = Number.isNaN(term) ? NULL : term
  }

  private inputOf({ callee }: FunctionGoal): unknown {
    return 'input' in callee ? this.inputs[callee.input] : undefined
  }

  private termsOf(goal: FunctionGoal | ConversionGoal): number[] {
    const { dictionary, scalars } = this
    if (goal.kind === 'conversion') {
      const [value, attribute] = goal.inputs.map(({ slot }) => dictionary.value(scalars[slot]))
      return goal.convert(this.views, value, attribute).map((form) => dictionary.intern(form))
    }
    const row: number[] = []
    destructure(this, goal, this.inputOf(goal), row, () => {})
    return row
  }
}

function firstOf(views: Views): View | undefined {
  for (let i = 0; i < views.length; i++) if (views[i]) return views[i]
  return undefined
}
