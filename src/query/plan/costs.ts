// What it is expected to cost to run one goal next. The unit is one row handed to the next step.
import type { CallGoal, FunctionGoal, Goal, PatternGoal } from '../resolve/program.js'
import { endsOf } from './bounds.js'
import type { CompositeAccess } from './composites.js'
import {
  costSoFar,
  type Domains,
  type Estimate,
  isLive,
  type Move,
  type PartialPlan,
  rowsAfter,
} from './partial-plan.js'
import type { Bounds, Procedure } from './plan.js'
import { isKnown } from './readiness.js'
import type { Statistics } from './statistics.js'

export type { Domains }

/** A seek in a tree, and a look-up by entity or by value, which is in an array once the attribute has been read often. */
const SEEK = 40
const LOOKUP = 3
const VALUE_LOOKUP = 12
/** A seek among tuples, which are decoded to be compared. */
const COMPOSITE_SEEK = 12 * SEEK
const HASHED_ROW = 4
const BUILT_IN_CALL = 4
const USER_CALL = 40
const SUBGOAL = 20
/** Guesses, where nothing can be counted. */
const PASSING_SHARE = 0.5
const RANGE_SHARE = 1 / 3
const ITEMS = 10

/** The cost so far, and that of the least that must follow for each row. */
export function scoreOf(move: Move): number {
  return costSoFar(move) + rowsAfter(move)
}

export function patternEstimate(
  statistics: Statistics,
  goal: PatternGoal,
  bounds: Bounds | undefined,
  from: PartialPlan,
  rows: number,
): Estimate {
  const { domains } = from
  const { count, isCounted, distinct } = statistics.extent(goal, domains, bounds)
  let fanout = count
  let read = count
  for (const [place, variable] of goal.outputs.entries()) {
    if (!isKnown(variable, domains) || isCounted[place]) continue
    // Of two sets of values, the smaller is taken to lie within the larger.
    fanout /= Math.max(distinct(place), domains.get(variable) ?? 1)
    if (place < 3) read = fanout
  }
  if (bounds && [...bounds.least, ...bounds.greatest].some((end) => !statistics.samplesOf(end))) {
    const isEquality = bounds.least.some((end) => bounds.greatest.includes(end))
    read = fanout *= isEquality ? 1 / distinct(2) : RANGE_SHARE
  }
  const [e, , v, tx] = goal.outputs.map((place) => isKnown(place, domains))
  const sampled =
    e !== v && !tx && !bounds && !isCounted[e ? 0 : 2] ? statistics.joins?.fanout(goal, e ? 0 : 2) : undefined
  if (sampled !== undefined) read = fanout = sampled
  const isByArray = !!goal.attribute && !goal.isHistory && !goal.outputs[3] && (e || v)
  const lookup = e || goal.attribute?.type === 'ref' ? LOOKUP : VALUE_LOOKUP
  // Matches that nothing reads are only tested for or counted.
  if (
    !tx &&
    goal.outputs.every((place) => !place || domains.has(place) || place.isScalar || !isLive(place, from, goal))
  ) {
    if (isByArray) read = 0
    fanout = Math.min(fanout, 1)
  }
  const bySeeks = rows * ((isByArray ? lookup : SEEK) + read)
  const byHash = SEEK + count * HASHED_ROW + rows * (LOOKUP + fanout)
  return { fanout, cost: bounds || isByArray ? bySeeks : Math.min(bySeeks, byHash), domain: distinct }
}

/** Whether a range is known to hold most of its attribute's datoms. */
export function isWide(statistics: Statistics, goal: PatternGoal, bounds: Bounds, domains: Domains): boolean {
  if (!endsOf(bounds).every(({ isScalar }) => isScalar)) return false
  return 2 * statistics.extent(goal, domains, bounds).count > statistics.extent(goal, domains, undefined).count
}

/** Whether a pattern is like `[_ :a ?v]`, and a seek for each value costs less than reading all its datoms. */
export function hasFewValues(
  statistics: Statistics,
  goal: PatternGoal,
  bounds: Bounds | undefined,
  domains: Domains,
): boolean {
  const [e, , v, tx, added] = goal.outputs
  if (!goal.attribute || e || tx || added || !v || isKnown(v, domains)) return false
  const { count, distinct } = statistics.extent(goal, domains, bounds)
  return count > 2 * SEEK * distinct(2)
}

/** The parts of a composite are taken to be independent. */
export function compositeEstimate(
  statistics: Statistics,
  { goal, fixed, next }: CompositeAccess,
  bounds: Bounds | undefined,
  domains: Domains,
): Estimate {
  const total = Math.max(1, statistics.extent(goal, domains, undefined).count)
  let fanout = total
  for (const part of fixed) {
    const { count, isCounted, distinct } = statistics.extent(part, domains, undefined)
    fanout *= count / (isCounted[2] ? 1 : distinct(2)) / total
  }
  if (next && bounds) fanout *= Math.min(1, statistics.extent(next, domains, bounds).count / total)
  return { fanout, cost: COMPOSITE_SEEK + fanout * 2, domain: () => total }
}

/** The cost of a plan that reads its rows in order, and stops when it has those that are wanted. */
export function orderedCost(startCost: number, cost: number, rows: number, wanted: number): number {
  return startCost + SEEK + ((cost - startCost + rows) * wanted) / Math.max(rows, wanted)
}

/** Returns how many of its `datoms` an ordered scan can read for some cost, given that of reading them all. */
export function breakEven(cost: number, wholeCost: number, datoms: number): number {
  return (datoms * cost) / Math.max(wholeCost, 1)
}

export function functionEstimate(
  statistics: Statistics,
  goal: FunctionGoal,
  from: PartialPlan,
  rows: number,
): Estimate {
  const { callee, inputs, outputs, isPlural } = goal
  const { domains, sizes } = from
  const isTable = callee.kind === 'input' || callee.kind === 'tuples'
  const size = isTable ? statistics.inputSize(goal) : isPlural ? ITEMS : 1
  let fanout = goal.binding ? size : (statistics.selectivity(goal, domains) ?? PASSING_SHARE)
  for (const output of outputs) {
    if (isKnown(output, domains))
      fanout /= Math.max(isTable ? size ** (1 / outputs.length) : 2, domains.get(output) ?? 1)
  }
  const isCostly =
    callee.kind === 'user' || callee.kind === 'query' || (callee.kind === 'built-in' && callee.builtIn.reads)
  const perCall = isCostly ? USER_CALL : callee.kind === 'built-in' ? BUILT_IN_CALL : 1
  // A function's results are as varied as its arguments.
  const variety = inputs.reduce((product, input) => product * (sizes.get(input) ?? 1), size)
  return {
    fanout,
    cost: rows * (perCall + fanout),
    domain: () => (outputs.some((x) => x && domains.has(x)) ? Infinity : variety),
  }
}

export function callEstimate(
  goal: CallGoal,
  { cost, rows: fanout, predicate }: Procedure,
  { sizes }: PartialPlan,
  rows: number,
): Estimate & { isInline: boolean } {
  const combinations = goal.outputs.reduce((product, arg) => product * (sizes.get(arg) ?? 1), 1)
  const subgoals = Math.min(rows, combinations)
  const tabled = subgoals * (SUBGOAL + cost + fanout * HASHED_ROW) + rows * (HASHED_ROW + fanout)
  const inline = rows * (cost + 1 + fanout * HASHED_ROW)
  // A rule that calls others is always tabled, since running each call afresh could take exponential time.
  const isInline = inline <= tabled && predicate.bodies.every(({ goals }) => !goals.some(hasCall))
  return {
    fanout,
    cost: isInline ? inline : tabled,
    isInline,
    domain: (place) => (sizes.has(goal.outputs[place]) ? Infinity : fanout * subgoals),
  }
}

function hasCall(goal: Goal): boolean {
  return goal.kind === 'call' || (goal.kind === 'not' && goal.goals.some(hasCall))
}

/** A call within a recursion, whose cost is not known yet. Unless it binds an argument, it may ask for everything. */
export function recursionEstimate(goal: CallGoal, domains: Domains, rows: number): Estimate {
  const free = goal.outputs.filter((arg) => !isKnown(arg, domains)).length
  const isNarrowed = goal.outputs.some((arg) => domains.has(arg))
  const fanout = free === 0 ? PASSING_SHARE : isNarrowed ? ITEMS ** free : 1e9
  return { fanout, cost: rows * (ITEMS * SUBGOAL + fanout) }
}

export function notEstimate(innerCost: number, rows: number): Estimate {
  return { fanout: PASSING_SHARE, cost: rows * innerCost }
}

/** Whether a goal is so cheap, and so sure not to add rows, that it runs as soon as it can. */
export function isEager(goal: Goal): boolean {
  if (goal.kind === 'conversion') return goal.isSingle
  if (goal.kind !== 'function' || goal.isPlural) return false
  const { callee } = goal
  return callee.kind === 'built-in' ? !callee.builtIn.reads : callee.kind === 'comparison'
}
