// Turns goals that are in order into steps: what each binds, where one match is enough, and where repeats can be merged.
import {
  type CallGoal,
  type ConversionGoal,
  type FunctionGoal,
  type Goal,
  type PatternGoal,
  type Variable,
  variablesIn,
} from '../resolve/program.js'
import { endsOf } from './bounds.js'
import { isDistinctIn, isSingle } from './functional-dependencies.js'
import type { Bounds, CallStep, CompositePrefix, Direction, PatternStep, Procedure, Slots, Step } from './plan.js'
import { NONE, stepBase } from './plan.js'
import { type Bound, isKnown } from './readiness.js'

/** A goal in its place. A call without a procedure is one within a recursion. */
export interface Choice {
  readonly goal: Goal
  readonly rows: number
  readonly bounds?: Bounds
  readonly isWide?: boolean
  readonly skipsRepeats?: boolean
  readonly direction?: Direction
  readonly composite?: CompositePrefix
  /** The goals that a read of a composite tuple makes unnecessary. */
  readonly covers?: readonly Goal[]
  readonly procedure?: Procedure
  /** Whether a call should run its bodies for each row, without keeping their answers. */
  readonly isInline?: boolean
  /** Whether an equality copies its first input to its output. */
  readonly isCopy?: boolean
  /** The goals of a `not`. */
  readonly inner?: readonly Choice[]
  /** Set if the planner expects the rows before this goal to merge into so many. */
  readonly mergedRows?: number
}

export interface StepContext {
  newSlot(): number
  /** For the body of a rule: its free parameters, and the procedure of a recursive call. */
  readonly recursion?: { readonly free: readonly Variable[]; procedureFor(goal: CallGoal, bound: Bound): Procedure }
  /** For the query's own clauses: how rows are merged, and the variables that the steps after the joins read. */
  readonly merging?: { readonly kind: 'distinct' | 'pre-aggregate'; readonly needed: readonly Variable[] }
  /** The first key of the result's order, if a limit lets rows be dropped by it. */
  readonly cutoff?: { readonly variable: Variable; readonly descending: boolean }
}

/** The slots of a goal's outputs. A variable that is already bound gets a new slot, and a check that the two agree. */
interface Outputs {
  readonly keys: Slots
  readonly binds: Slots
  readonly checks: Step[]
}

function usedBy({ goal, composite, bounds }: Choice): Variable[] {
  const ends = bounds ? endsOf(bounds) : []
  return [...variablesIn(goal), ...(composite?.parts ?? []), ...ends]
}

export class StepBuilder {
  /** The goals so far that are not within a test, and how many of them can return several rows for one. */
  readonly visible: Goal[] = []
  multipliers = 0
  private readonly bound: Set<Variable>
  /** The last choice that uses each variable. */
  private readonly lastUse = new Map<Variable, number>()
  /** Variables in which the rows were made distinct, and the number of goals that were visible then. */
  private merged: { variables: readonly Variable[]; goals: number } = { variables: [], goals: 0 }

  constructor(
    private readonly choices: readonly Choice[],
    bound: readonly Variable[],
    private readonly wanted: readonly Variable[],
    private readonly context: StepContext,
  ) {
    this.bound = new Set(bound)
    for (const [i, choice] of choices.entries()) for (const variable of usedBy(choice)) this.lastUse.set(variable, i)
  }

  build(): Step[] {
    return fuseIntersections(this.buildRange(0, this.choices.length, true))
  }

  private buildRange(from: number, to: number, isOutermost: boolean): Step[] {
    const steps: Step[] = []
    for (let i = from; i < to; ) {
      const { goal, covers = [], rows } = this.choices[i]
      const isMultiplier = !isSingle(goal, this.bound)
      const end = isMultiplier ? this.endOfTest(i) : Infinity
      if (isOutermost) steps.push(...this.merge(i, isMultiplier && end > to))
      if (end <= to) {
        steps.push(this.test(i, end))
        i = end
        continue
      }
      if (isOutermost) this.visible.push(...(covers.length ? covers : [goal]))
      if (isOutermost && isMultiplier) this.multipliers++
      const { cutoff } = this.context
      const hadKey = !isOutermost || !cutoff || isKnown(cutoff.variable, this.bound)
      steps.push(...this.stepsOf(i++))
      if (hadKey || !this.bound.has(cutoff.variable) || i === to) continue
      const { variable, descending } = cutoff
      steps.push({ kind: 'cutoff', ...stepBase(variable.name, rows), key: { slot: variable.slot, descending } })
    }
    return steps
  }

  /** Returns where the choices from `from` end, if nothing after them reads what they bind, so that one match is enough. */
  private endOfTest(from: number): number {
    let end = from + 1
    for (let i = from; i < end; i++) {
      const { goal, procedure, direction } = this.choices[i]
      if ((goal.kind === 'call' && !procedure) || direction) return Infinity
      for (const output of goal.outputs) {
        if (!output || isKnown(output, this.bound)) continue
        if (this.wanted.includes(output)) return Infinity
        end = Math.max(end, (this.lastUse.get(output) as number) + 1)
      }
    }
    return end
  }

  private test(from: number, to: number): Step {
    const before = [...this.bound]
    const rows = Math.min(this.choices[to - 1].rows, this.choices[from - 1]?.rows ?? 1)
    const steps = [...this.stepsOf(from), ...this.buildRange(from + 1, to, false)]
    for (const variable of this.bound) if (!before.includes(variable)) this.bound.delete(variable)
    const used = new Set(this.choices.slice(from, to).flatMap(usedBy))
    const args = before.filter((variable) => used.has(variable))
    return this.semiJoin('one match of', rows, fuseIntersections(steps), args, false)
  }

  private semiJoin(
    text: string,
    rows: number,
    steps: Step[],
    variables: readonly Variable[],
    isNegated: boolean,
  ): Step {
    const [first] = steps
    if (steps.length === 1 && (first.kind === 'pattern' || first.kind === 'relation') && first.mode !== 'absent') {
      return { ...first, ...stepBase(isNegated ? text : first.text, rows), mode: isNegated ? 'absent' : 'exists' }
    }
    const args = variables.filter(({ isScalar }) => !isScalar).map(({ slot }) => slot)
    const branch = { text: '', bound: args, free: [], origin: this.context.newSlot(), steps }
    return { kind: 'semi-join', ...stepBase(text, rows), isNegated, args, branches: [branch] }
  }

  /** Rows that differ only in variables that are no longer needed can be merged before more work is done on them. */
  private merge(i: number, isMultiplier: boolean): Step[] {
    const { merging } = this.context
    const { mergedRows } = this.choices[i]
    if (!merging || !(isMultiplier || mergedRows !== undefined)) return []
    const variables = [...this.bound].filter(
      (variable) => merging.needed.includes(variable) || (this.lastUse.get(variable) ?? -1) >= i,
    )
    if (isDistinctIn(this.visible, variables)) return []
    const { variables: last, goals } = this.merged
    const isUnchanged = goals > 0 && last.every((variable) => variables.includes(variable))
    if (isUnchanged && isDistinctIn(this.visible.slice(goals), variables)) return []
    this.merged = { variables, goals: this.visible.length }
    const base = stepBase(variables.map(({ name }) => name).join(' '), mergedRows ?? this.choices[i - 1].rows)
    return [{ kind: merging.kind, ...base, keys: [], need: mergedRows === undefined ? 'possible' : 'expected' }]
  }

  private stepsOf(i: number): Step[] {
    const { goal, rows, inner = [] } = this.choices[i]
    if (goal.kind === 'not') {
      const steps = new StepBuilder(inner, goal.inputs, [], { newSlot: this.context.newSlot }).build()
      return [this.semiJoin(goal.text, rows, steps, goal.inputs, true)]
    }
    const steps =
      goal.kind === 'pattern'
        ? this.patternSteps(goal, i)
        : goal.kind === 'call'
          ? this.callSteps(goal, i)
          : this.functionSteps(goal, i)
    for (const output of goal.outputs) if (output && !isKnown(output, this.bound)) this.bound.add(output)
    return steps
  }

  /** `takesKeys` is whether the step can look up the outputs that are known. */
  private outputsOf(i: number, takesKeys: boolean): Outputs {
    const { goal, rows } = this.choices[i]
    const checks: Step[] = []
    const keys = goal.outputs.map((output) => (takesKeys && isKnown(output, this.bound) ? output.slot : NONE))
    const binds = goal.outputs.map((output, place) => {
      if (!output || keys[place] !== NONE) return NONE
      const { slot, name } = output
      if (!isKnown(output, this.bound) && goal.outputs.indexOf(output) === place) return slot
      const spare = this.context.newSlot()
      checks.push({ kind: 'equal', ...stepBase(name, rows), slots: [slot, spare] })
      return spare
    })
    return { keys, binds, checks }
  }

  private patternSteps(goal: PatternGoal, i: number): Step[] {
    const { rows, bounds, isWide = false, skipsRepeats = false, direction, composite } = this.choices[i]
    const { keys, binds, checks } = this.outputsOf(i, true)
    const access = {
      bounds,
      isWide,
      skipsRepeats,
      direction,
      composite,
      isSingle: isSingle(goal, this.bound),
      sharesEntity: this.sharesEntity(goal),
    }
    const base = stepBase(goal.text, rows)
    return [{ kind: 'pattern', ...base, goal, keys, binds, mode: 'each', ...access, interns: true }, ...checks]
  }

  private sharesEntity(pattern: PatternGoal): boolean {
    const isSibling = ({ goal }: Choice): boolean =>
      goal !== pattern &&
      goal.kind === 'pattern' &&
      goal.attribute?.many === false &&
      goal.outputs[0] === pattern.outputs[0]
    return pattern.attribute?.many === false && this.choices.some(isSibling)
  }

  private functionSteps(goal: FunctionGoal | ConversionGoal, i: number): Step[] {
    const { rows, isCopy } = this.choices[i]
    const base = stepBase(goal.text, rows)
    if (isCopy) return [{ kind: 'copy', ...base, slots: [goal.inputs[0].slot, (goal.outputs[0] as Variable).slot] }]
    const isRelation = goal.kind === 'conversion' ? !goal.isSingle : goal.isPlural || goal.callee.kind === 'query'
    const { keys, binds, checks } = this.outputsOf(i, isRelation)
    if (isRelation) return [{ kind: 'relation', ...base, goal, keys, binds, mode: 'each' }, ...checks]
    return [{ kind: 'function', ...base, goal, binds, interns: true }, ...checks]
  }

  private callSteps(goal: CallGoal, i: number): Step[] {
    const { rows, procedure, isInline } = this.choices[i]
    const { keys, binds, checks } = this.outputsOf(i, true)
    const [args, results] = [keys, binds].map((slots) => slots.filter((slot) => slot !== NONE))
    const base = stepBase(goal.text, rows)
    if (procedure && isInline && results.length === 0) {
      return [{ kind: 'semi-join', ...base, isNegated: false, args, branches: procedure.bodies }]
    }
    const target = procedure ? { procedure, method: isInline ? 'union' : 'tabled' } : this.recursiveCall(goal, i)
    return [{ kind: 'call', ...base, args, binds: results, ...target } as CallStep, ...checks]
  }

  private recursiveCall(goal: CallGoal, i: number): Pick<CallStep, 'procedure' | 'method'> {
    const { free, procedureFor } = this.context.recursion as NonNullable<StepContext['recursion']>
    const unbound = goal.outputs.filter((arg) => !isKnown(arg, this.bound))
    const isLast = i === this.choices.length - 1
    const isTail = isLast && unbound.length === free.length && unbound.every((arg, place) => arg === free[place])
    return { procedure: procedureFor(goal, this.bound), method: isTail ? 'tail' : 'recursive' }
  }
}

/** Whether a step follows refs of one attribute between two variables, with no regard to time. */
function followsRefs(step: Step | undefined): step is PatternStep {
  if (step?.kind !== 'pattern' || step.goal.attribute?.type !== 'ref' || step.goal.isHistory) return false
  const [e, , v, tx, added] = step.goal.outputs
  return step.mode === 'each' && !!e && !!v && e !== v && !tx && !added
}

/** Fuses a join that reaches new entities with the checks that follow it, so that the misses are never made into rows. */
function fuseIntersections(steps: readonly Step[]): Step[] {
  const fused: Step[] = []
  for (let i = 0; i < steps.length; i++) {
    const first = steps[i]
    const bound = followsRefs(first) && !first.isSingle ? first.binds.filter((slot) => slot !== NONE) : []
    const patterns = [first as PatternStep]
    for (let next = steps[i + 1]; bound.length === 1 && followsRefs(next); next = steps[i + 1]) {
      // An entity's one value is quicker to look up than to intersect.
      if (next.keys[0] === bound[0] && !next.goal.attribute?.many) break
      if (!next.keys.includes(bound[0]) || next.binds.some((slot) => slot !== NONE)) break
      patterns.push(next)
      i++
    }
    if (patterns.length === 1) fused.push(first)
    else {
      const base = stepBase(patterns.map(({ text }) => text).join(' '), steps[i].rows)
      fused.push({ kind: 'intersection', ...base, patterns, slot: bound[0], mode: 'each' })
    }
  }
  return fused
}
