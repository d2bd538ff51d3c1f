// Works out what each variable must be from where it stands, whatever the order of the clauses.
import type { Attribute } from '../../../schema/attribute.js'
import type { Argument, Clause, Rule } from '../parse/syntax.js'
import type { Budget } from '../run/budget.js'
import type { Names } from './names.js'
import type { Sort } from './program.js'

/** A parameter's sort while nothing is known of it: it agrees with any. */
const UNKNOWN: Sort = { source: -1 }

interface Signature {
  readonly rule: Rule
  readonly source: number | undefined
  sorts: (Sort | undefined)[]
}

/** The sort of an attribute's values. One that can hold anything has none. */
export function sortOfValues(source: number, attribute: Attribute | undefined): Sort | undefined {
  if (!attribute || attribute.type === 'any') return undefined
  return attribute.type === 'ref' ? { source } : { source, attribute }
}

export function isKeywordSort(sort: Sort | undefined): boolean {
  return sort?.attribute?.type === 'keyword'
}

/** Text that two sorts share if they are the same. */
export function keyOf(sort: Sort | undefined): string {
  return sort ? `${sort.source} ${sort.attribute?.id ?? sort.isAttribute ?? false}` : ''
}

/** A keyword comes first, since it can also stand for an entity while an entity need have no name. */
function precedence(sort: Sort): number {
  return isKeywordSort(sort) ? 0 : sort.attribute ? 3 : sort.isAttribute ? 1 : 2
}

/** The sort of a variable that stands in places of all these sorts. */
export function chosen(sorts: readonly Sort[] = []): Sort | undefined {
  return sorts.toSorted(
    (x, y) => precedence(x) - precedence(y) || x.source - y.source || (x.attribute?.id ?? 0) - (y.attribute?.id ?? 0),
  )[0]
}

/** The sort of a parameter that has one of these in one body and the other in another. */
function agreed(x: Sort | undefined, y: Sort | undefined): Sort | undefined {
  if (x === UNKNOWN || y === UNKNOWN) return x === UNKNOWN ? y : x
  if (!x || !y || x.source !== y.source || x.attribute !== y.attribute) return undefined
  return x.isAttribute ? x : y
}

export class Sorts {
  private readonly signatures = new Map<Rule, Map<number | undefined, Signature>>()
  /** The signatures that are still being worked out. */
  private unsettled: Signature[] = []

  constructor(
    private readonly names: Names,
    private readonly budget: Budget,
  ) {}

  /** The sorts of the places in which each variable stands. Those under `not` ask nothing of it. */
  inClauses(clauses: readonly Clause[], source: number | undefined): Map<string, Sort[]> {
    const sorts = new Map<string, Sort[]>()
    for (const [arg, sort] of clauses.flatMap((clause) => this.inClause(clause, source))) {
      if (arg?.kind !== 'variable' || !sort) continue
      if (!sorts.get(arg.name)?.push(sort)) sorts.set(arg.name, [sort])
    }
    return sorts
  }

  /** For each parameter, the sort on which all the rule's bodies agree. */
  ofParams(rule: Rule, source: number | undefined): readonly (Sort | undefined)[] {
    const bySource = this.signatures.get(rule) ?? new Map<number | undefined, Signature>()
    let signature = bySource.get(source)
    if (!signature) {
      signature = { rule, source, sorts: rule.bodies[0].params.map(() => UNKNOWN) }
      this.signatures.set(rule, bySource.set(source, signature))
      if (this.unsettled.push(signature) === 1) this.settle()
    }
    return signature.sorts
  }

  /** Narrows the signatures, and those of the rules that they call, until none changes. */
  private settle(): void {
    for (let isChanged = true; isChanged; ) {
      isChanged = false
      for (const signature of this.unsettled) isChanged = this.narrow(signature) || isChanged
      // Rules are found from the top down, but what is known of them travels from the bottom up.
      for (const signature of this.unsettled.toReversed()) isChanged = this.narrow(signature) || isChanged
    }
    for (const signature of this.unsettled) {
      signature.sorts = signature.sorts.map((sort) => (sort === UNKNOWN ? undefined : sort))
    }
    this.unsettled = []
  }

  private narrow(signature: Signature): boolean {
    const before = signature.sorts
    let after = before
    for (const { params, clauses } of signature.rule.bodies) {
      this.budget.spend(16 * clauses.length)
      const sorts = this.inClauses(clauses, signature.source)
      after = params.map((name, i) => {
        const all = sorts.get(name) ?? []
        return agreed(after[i], chosen(all.filter((sort) => sort !== UNKNOWN)) ?? all[0])
      })
    }
    signature.sorts = after
    return after.some((sort, i) => keyOf(sort) !== keyOf(before[i]))
  }

  private inClause(clause: Clause, current: number | undefined): [Argument | undefined, Sort | undefined][] {
    const { names } = this
    if (clause.kind === 'call') {
      const sorts = this.ofParams(names.rule(clause), names.sourceWithin(clause, current))
      return clause.args.map((arg, i) => [arg, sorts[i]])
    }
    if (clause.kind === 'function') {
      const callee = names.callee(clause)
      const [first, entity] = clause.args
      if (callee.kind !== 'built-in' || callee.builtIn.reads !== 'entity' || first.kind !== 'source') return []
      return [[entity, { source: names.database(first.name, current, clause.text) }]]
    }
    if (clause.kind === 'not') return []
    const source = names.source(clause.source, current, clause.text)
    const view = names.views[source]
    if (!view) return []
    const { args, attribute } = names.places(clause, view)
    const sorts = [{ source }, { source, isAttribute: true }, sortOfValues(source, attribute), { source }]
    return sorts.map((sort, i) => [args[i], sort])
  }
}
