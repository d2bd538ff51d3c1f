import { type Goal, isEntity, type PatternGoal, type Variable } from '../resolve/program.js'
import type { Bounds } from './plan.js'
import { type Bound, isKnown } from './readiness.js'

/** Returns what the predicates among the goals say of a pattern's value, if it can then be read as a range of AVET. */
export function boundsOf(pattern: PatternGoal, goals: readonly Goal[], bound: Bound): Bounds | undefined {
  const [e, , value] = pattern.outputs
  const { attribute } = pattern
  if (!attribute || attribute.type === 'ref' || !value || isEntity(value) || isKnown(value, bound) || isKnown(e, bound))
    return undefined
  const least: Variable[] = []
  const greatest: Variable[] = []
  let prefix: Variable | undefined
  for (const goal of goals) {
    if (goal.kind !== 'function' || goal.binding) continue
    const { callee, inputs } = goal
    const at = inputs.indexOf(value)
    if (at < 0) continue
    if (callee.kind === 'built-in' && callee.name === 'starts-with?' && attribute.type === 'string') {
      if (at === 0 && isKnown(inputs[1], bound)) prefix = inputs[1]
    } else if (callee.kind === 'comparison' && !callee.comparison.isNegated) {
      const { whenLess, whenGreater } = callee.comparison
      const [before, after] = [inputs[at - 1], inputs[at + 1]].map((end) => (isKnown(end, bound) ? [end] : []))
      if (!whenGreater) least.push(...before)
      if (!whenGreater) greatest.push(...after)
      if (!whenLess) greatest.push(...before)
      if (!whenLess) least.push(...after)
    }
  }
  return least.length || greatest.length || prefix ? { value, least, greatest, prefix } : undefined
}

export function endsOf({ least, greatest, prefix }: Bounds): Variable[] {
  return [...least, ...greatest, ...(prefix ? [prefix] : [])]
}
