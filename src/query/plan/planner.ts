// Chooses the order of each conjunction's goals, by a beam search over the sets of goals that have run.

import { compareStrings } from '../../../model/order.js'
import type {
  Body,
  CallGoal,
  FunctionGoal,
  Goal,
  NotGoal,
  PatternGoal,
  Predicate,
  Variable,
} from '../resolve/program.js'
import { variablesIn } from '../resolve/program.js'
import { boundsOf, endsOf } from './bounds.js'
import { type CompositeAccess, compositeAccesses } from './composites.js'
import * as costs from './costs.js'
import { copyFor } from './equalities.js'
import { isSingle } from './functional-dependencies.js'
import { JoinSamples } from './join-samples.js'
import { Liveness } from './liveness.js'
import { applied, type Move, type PartialPlan, rowsInto } from './partial-plan.js'
import type { Direction, Plan, Procedure } from './plan.js'
import { isKnown, Readiness } from './readiness.js'
import { finishPlan, likelyNeeded } from './result-steps.js'
import type { PlanInputs, Statistics } from './statistics.js'
import { type Choice, StepBuilder } from './steps.js'
import { isSearch, matchesOf, searchMove } from './text-search.js'
import { type WantedOrder, wantedOrder } from './wanted-order.js'

/** The beam's width is this divided by the square of the number of goals. Up to nine goals it misses next to nothing. */
const EFFORT = 6000
/** A plan that is expected to cost more than this is made again, from samples of its joins. */
const WORTH_SAMPLING = 2000
/** A recursive rule is guessed to apply its other bodies this many times. */
const RECURSION_DEPTH = 8

interface Option {
  readonly plan: PartialPlan
  readonly cost: number
  /** If it reads in the order of the result, how many datoms its scan would read if it did not stop. */
  readonly scanned?: number
}

export class Planner {
  private readonly readiness: Readiness
  private readonly liveness: Liveness
  private readonly procedures = new Map<Predicate, Map<string, Procedure>>()
  private readonly negations = new Map<NotGoal, PartialPlan>()
  private readonly searches = new Map<FunctionGoal, number | undefined>()
  private slotCount: number
  private readonly newSlot = (): number => this.slotCount++

  constructor(
    private readonly inputs: PlanInputs,
    private readonly statistics: Statistics,
  ) {
    const { program, budget } = inputs
    this.readiness = new Readiness(budget)
    this.liveness = new Liveness(new Set(program.scalars.map(({ slot }) => slot)))
    this.slotCount = program.slotCount
  }

  /** `wanted` is how many rows are enough. */
  plan(wanted: number): Plan {
    const { program } = this.inputs
    const { goals, kept, scalars } = program
    this.readiness.check(goals, scalars, kept, ':find')
    const start = this.withSingleRows({ ...this.start(goals, []), needed: new Set(likelyNeeded(program)) })
    const order = wantedOrder(program, wanted)
    const accesses = compositeAccesses(start.remaining, start.domains, (source) => this.inputs.view(source))

    let options = this.options(start, accesses, order)
    if (options[0].cost > WORTH_SAMPLING && start.remaining.length > 2) {
      this.statistics.joins = new JoinSamples(this.inputs, this.statistics, start.remaining)
      options = this.options(start, accesses, order)
    }
    const finished = ({ plan, scanned }: Option): Plan => {
      const { liveness, newSlot } = this
      const isOrdered = scanned !== undefined
      const cutoff = isOrdered ? undefined : order?.cutoff
      return finishPlan(plan.choices, { program, liveness, newSlot, isOrdered, wanted, cutoff })
    }
    const [best] = options
    if (best.scanned === undefined) return finished(best)
    const other = options.find(({ scanned }) => scanned === undefined) as Option
    const afterDatoms = costs.breakEven(other.cost, best.plan.cost + best.plan.rows, best.scanned)
    return { ...finished(best), fallback: { plan: finished(other), afterDatoms, streak: 0 } }
  }

  /** Returns the best plan for each way to start, the cheapest first. */
  private options(start: PartialPlan, accesses: readonly CompositeAccess[], order: WantedOrder | undefined): Option[] {
    const unordered = { ...start, cutoff: order?.cutoff && { variable: order.variable, wanted: order.rows } }
    const starts = [unordered, ...accesses.flatMap((access) => this.byComposite(unordered, access) ?? [])]
    const options = starts.map((from): Option => {
      const plan = this.complete(from)
      return { plan, cost: plan.cost + plan.rows }
    })
    for (const from of order ? this.orderedStarts(start, accesses, order) : []) {
      const plan = this.complete(from)
      const cost = costs.orderedCost(start.cost, plan.cost, plan.rows, (order as WantedOrder).rows)
      options.push({ plan, cost, scanned: from.choices.find(({ direction }) => direction)?.rows })
    }
    return options.sort((x, y) => x.cost - y.cost)
  }

  /** Runs first the patterns that the inputs limit to one datom, such as the look-up of a unique value. */
  private withSingleRows(start: PartialPlan): PartialPlan {
    for (let plan = start; ; ) {
      const { remaining, domains } = plan
      const goal = remaining.find((goal) => goal.kind === 'pattern' && isSingle(goal, domains))
      if (!goal) return plan
      this.statistics.peek(goal as PatternGoal)
      // It is taken to match, or every plan for the rest would seem to cost nothing.
      plan = this.after({ ...this.move(plan, goal), fanout: 1 / plan.rows, domain: () => 1 })
    }
  }

  /** Returns the ways to start by reading an index in the order of the result. `start` has at most one row. */
  private orderedStarts(
    start: PartialPlan,
    accesses: readonly CompositeAccess[],
    { variable, direction }: WantedOrder,
  ): PartialPlan[] {
    if (isKnown(variable, start.domains)) return []
    const goal = start.remaining.find((goal) => {
      if (goal.kind !== 'pattern' || !goal.attribute || goal.isHistory) return false
      return goal.outputs[2] === variable && !isKnown(goal.outputs[0], start.domains)
    })
    const composites = accesses.filter(({ next }) => next?.outputs[2] === variable)
    return [
      ...(goal ? [this.after({ ...this.move(start, goal), direction })] : []),
      ...composites.flatMap((access) => this.byComposite(start, access, direction) ?? []),
    ]
  }

  /** Starts with a read of a composite tuple, if that uses more of it than its first part. */
  private byComposite(from: PartialPlan, access: CompositeAccess, direction?: Direction): PartialPlan | undefined {
    const { goal, fixed, next } = access
    const bounds = next && boundsOf(next, from.remaining, from.domains)
    if (!direction && !bounds && fixed.length < 2) return undefined
    const composite = { parts: fixed.map(({ outputs }) => outputs[2] as Variable), next: next?.attribute }
    const estimate = costs.compositeEstimate(this.statistics, access, bounds, from.domains)
    return this.after({ from, rowsIn: from.rows, goal, covers: fixed, composite, bounds, direction, ...estimate })
  }

  private start(goals: readonly Goal[], bound: readonly Variable[]): PartialPlan {
    this.statistics.study(goals)
    // Sorted, so that even ties do not depend on the order in which the clauses were written.
    const remaining = goals.toSorted((x, y) => compareStrings(x.text, y.text))
    const domains = new Map(bound.map((variable) => [variable, 1]))
    return this.withEagerGoals({ choices: [], remaining, domains, sizes: domains, rows: 1, cost: 0 })
  }

  /** Returns the cheapest way found to run the remaining goals. `within` is the predicate whose body they are. */
  private complete(start: PartialPlan, within?: Predicate): PartialPlan {
    const width = Math.ceil(EFFORT / (start.remaining.length ** 2 + 1))
    const bits = new Map(start.remaining.map((goal, i) => [goal, 1n << BigInt(i)]))
    let beam = new Map([[0n, start]])
    let best = start.remaining.length ? undefined : start
    while (beam.size) {
      const moves: { done: bigint; move: Move; score: number }[] = []
      // Plain loops, since a rule is planned from within its caller's move, and each level must take little stack.
      for (const [done, from] of beam) {
        const rowsIn = rowsInto(from)
        for (const goal of from.remaining) {
          if (!this.readiness.isReady(goal, from.domains)) continue
          const move = this.move(from, goal, within, isCheck(goal, from.domains) ? from.rows : rowsIn)
          moves.push({ done: done | (bits.get(goal) as bigint), move, score: costs.scoreOf(move) })
        }
      }
      this.inputs.budget.spend(moves.length * 8)
      beam = new Map()
      for (const { done, move, score } of moves.sort((x, y) => x.score - y.score)) {
        if (beam.size === width || (best && score > best.cost + best.rows)) break
        if (beam.has(done)) continue
        const next = this.after(move)
        if (next.remaining.length) beam.set(done, next)
        else if (!best || next.cost + next.rows < best.cost + best.rows) best = next
      }
    }
    return best as PartialPlan
  }

  private after(move: Move): PartialPlan {
    return this.withEagerGoals(applied(move))
  }

  /** Runs the cheap goals that are ready, predicates first. */
  private withEagerGoals(start: PartialPlan): PartialPlan {
    for (let from = start; ; ) {
      const { remaining, domains, rows } = from
      this.inputs.budget.spend(remaining.length)
      const eager = remaining.filter(costs.isEager)
      const ready = eager.filter((goal) => this.readiness.isReady(goal, domains))
      const equality = ready.length ? undefined : eager.find((goal) => copyFor(goal, remaining, domains))
      if (ready.length) from = applied(this.move(from, ready.find(({ outputs }) => outputs.length === 0) ?? ready[0]))
      else if (equality) {
        const goal = copyFor(equality, remaining, domains) as Goal
        const domain = (): number => domains.get(goal.inputs[0]) ?? 1
        this.statistics.pass(goal.inputs[0], goal.outputs[0] as Variable)
        from = applied({ from, rowsIn: rows, goal, replaces: equality, isCopy: true, fanout: 1, cost: rows, domain })
      } else return from
    }
  }

  private move(from: PartialPlan, goal: Goal, within?: Predicate, rowsIn = from.rows): Move {
    const { domains } = from
    const { statistics } = this
    switch (goal.kind) {
      case 'pattern': {
        const bounds = boundsOf(goal, from.remaining, domains)
        const isWide = !!bounds && costs.isWide(statistics, goal, bounds, domains)
        const skipsRepeats = costs.hasFewValues(statistics, goal, bounds, domains)
        return {
          from,
          rowsIn,
          goal,
          bounds,
          isWide,
          skipsRepeats,
          ...costs.patternEstimate(statistics, goal, bounds, from, rowsIn),
        }
      }
      case 'conversion':
        return { from, rowsIn, goal, fanout: 1, cost: rowsIn, domain: () => domains.get(goal.inputs[0]) ?? 1 }
      case 'function': {
        if (isSearch(goal)) return searchMove(goal, this.matchesOf(goal), from, rowsIn)
        const estimate = costs.functionEstimate(statistics, goal, from, rowsIn)
        return { from, rowsIn, goal, ...estimate, fanout: isInRange(goal, from.choices) ? 1 : estimate.fanout }
      }
      case 'not': {
        const { choices, cost } = this.negation(goal)
        return { from, rowsIn, goal, inner: choices, ...costs.notEstimate(cost, rowsIn) }
      }
      default: {
        const isRecursive = within?.component === goal.predicate.component
        if (isRecursive) return { from, rowsIn, goal, ...costs.recursionEstimate(goal, domains, rowsIn) }
        const procedure = this.procedureFor(goal, domains)
        return { from, rowsIn, goal, procedure, ...costs.callEstimate(goal, procedure, from, rowsIn) }
      }
    }
  }

  private matchesOf(goal: FunctionGoal): number | undefined {
    if (!this.searches.has(goal)) this.searches.set(goal, matchesOf(goal, this.statistics, this.inputs))
    return this.searches.get(goal)
  }

  private negation(goal: NotGoal): PartialPlan {
    if (!this.negations.has(goal)) {
      this.readiness.check(goal.goals, goal.inputs, [], goal.text)
      this.negations.set(goal, this.complete(this.start(goal.goals, goal.inputs)))
    }
    return this.negations.get(goal) as PartialPlan
  }

  private procedureFor({ predicate, outputs }: CallGoal, bound: Pick<costs.Domains, 'has'>): Procedure {
    const isBound = outputs.map((arg) => isKnown(arg, bound))
    const known = this.procedures.get(predicate) ?? new Map<string, Procedure>()
    let procedure = known.get(isBound.join())
    if (procedure) return procedure
    procedure = { predicate, isBound, bodies: [], cost: 0, rows: 0 }
    this.procedures.set(predicate, known.set(isBound.join(), procedure))
    for (const body of predicate.bodies) {
      for (const [i, param] of body.params.entries()) {
        // In a recursion the other arguments change from call to call.
        if (!predicate.isRecursive || param.type?.isAttribute) this.statistics.pass(outputs[i], param)
      }
      this.addBody(procedure, body)
    }
    if (predicate.isRecursive) {
      procedure.cost *= RECURSION_DEPTH
      procedure.rows *= RECURSION_DEPTH
    }
    if (!isBound.includes(false)) procedure.rows = Math.min(procedure.rows, predicate.isRecursive ? 0.5 : 1)
    return procedure
  }

  private addBody(procedure: Procedure, body: Body): void {
    const { predicate, isBound } = procedure
    const bound = body.params.filter((_, i) => isBound[i])
    const free = body.params.filter((_, i) => !isBound[i])
    this.readiness.check(body.goals, bound, free, body.text)
    const calls = body.goals.filter((goal) => goal.kind === 'call' && goal.predicate.component === predicate.component)
    const best = this.orderBody(body, calls as CallGoal[], predicate, bound, free)
    if (calls.length === 0) {
      procedure.cost += best.cost
      procedure.rows += best.rows
    } else procedure.rows += 0.5
    const recursion = { free, procedureFor: this.procedureFor.bind(this) }
    const steps = new StepBuilder(best.choices, bound, free, { newSlot: this.newSlot, recursion }).build()
    const [boundSlots, freeSlots] = [bound, free].map((params) => params.map(({ slot }) => slot))
    const branch = { text: body.text, bound: boundSlots, free: freeSlots, origin: predicate.subgoal.slot, steps }
    this.liveness.annotateBranch(branch)
    procedure.bodies.push(branch)
  }

  /**
   * A recursive call is best where it makes no new subgoal, so it goes first if it binds just what the body was given.
   * Failing that it is best last, if its answers are then the body's own: they need not be kept for each subgoal.
   */
  private orderBody(
    { goals }: Body,
    calls: CallGoal[],
    within: Predicate,
    bound: Variable[],
    free: Variable[],
  ): PartialPlan {
    const start = this.start(goals, bound)
    const repeat = calls.find((call) => {
      const known = call.outputs.filter((arg) => start.domains.has(arg))
      const isSame = known.length === bound.length && known.every((arg, i) => arg === bound[i])
      return isSame && this.readiness.isReady(call, start.domains)
    })
    if (repeat) return this.complete(this.after({ ...this.move(start, repeat, within), fanout: 1 }), within)
    const tail = bound.length ? calls.findLast((call) => this.canBeTail(call, start, free)) : undefined
    if (!tail) return this.complete(start, within)
    const rest = this.complete({ ...start, remaining: start.remaining.filter((goal) => goal !== tail) }, within)
    return applied(this.move(rest, tail, within))
  }

  private canBeTail(call: CallGoal, { remaining, domains }: PartialPlan, free: Variable[]): boolean {
    const others = remaining.filter((goal) => goal !== call)
    if (others.flatMap(variablesIn).some((variable) => free.includes(variable))) return false
    const { bound, stuck } = this.readiness.closure(others, domains.keys())
    const unbound = call.outputs.filter((arg) => !bound.has(arg) && !arg.isScalar)
    const isSame = unbound.length === free.length && unbound.every((arg, i) => arg === free[i])
    return isSame && stuck.length === 0 && this.readiness.isReady(call, bound)
  }
}

/** A pattern that binds nothing costs no more than a merge of its rows, which would also keep it out of an intersection. */
function isCheck(goal: Goal, domains: costs.Domains): boolean {
  return goal.kind === 'pattern' && !!goal.attribute && goal.outputs.every((place) => !place || isKnown(place, domains))
}

/** Whether a predicate was already counted, as the bound of a scan. */
function isInRange({ inputs, outputs }: Goal, choices: readonly Choice[]): boolean {
  const isBoundOf = ({ bounds }: Choice): boolean =>
    !!bounds &&
    inputs.includes(bounds.value) &&
    inputs.every((x) => x === bounds.value || x.isScalar || endsOf(bounds).includes(x))
  return outputs.length === 0 && choices.some(isBoundOf)
}
