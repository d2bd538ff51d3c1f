// Checks the stored constraints on the state after a transaction. They held before it, so only what it changed is read,
// unless it adds a constraint.
import { REF } from '../../index/rows/cell.js'
import { FOREVER, type Rows } from '../../index/rows/rows.js'
import type { ExternalSort } from '../../index/sort/external-sort.js'
import type { Scan } from '../../index/tree/scan.js'
import { VarveError } from '../../model/errors.js'
import { isNewEntity } from '../../model/ids.js'
import type { Task } from '../../model/task.js'
import { show } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import { Constraints } from '../../schema/constraints.js'
import { toOutput } from '../../schema/types.js'
import { firstValue } from '../db/lookup.js'
import type { View } from '../db/view.js'
import { entityLabel } from './entity-label.js'

const NONE = new Constraints()

/** Throws `CONSTRAINT` for the first violation. `after` is the view over `changes`, which have the `touched` attributes. */
export function* checkConstraints(
  touched: ReadonlySet<number>,
  before: View,
  after: View,
  changes: ExternalSort,
): Task {
  const { constraints } = after.schema
  const checker = new Checker(before, after, changes)
  if (after.schema !== before.schema) {
    for (const [a, now] of constraints) yield* checker.checkAdded(a, before.schema.constraints.get(a) ?? NONE, now)
  }
  for (const a of touched) {
    const ofAttribute = constraints.get(a)
    if (ofAttribute) yield* checker.checkChanges(a, ofAttribute)
    if (a === IDENT || a === KWI) yield* checker.checkLostNames(changes.scan('aevt').match(undefined, a))
  }
}

class Checker {
  private readonly scans: { aevt?: Scan; avet?: Scan } = {}
  private readonly changed: { aevt: Scan; avet?: Scan; eavt?: Scan }

  constructor(
    private readonly before: View,
    private readonly after: View,
    private readonly changes: ExternalSort,
  ) {
    this.changed = { aevt: changes.scan('aevt') }
  }

  /** Checks every fact of an attribute against those of its constraints that are new or narrower. */
  *checkAdded(a: number, was: Constraints, now: Constraints): Task {
    const added = now.requires.filter((required) => !was.requires.includes(required))
    const isNarrower = now.oneOf.length > 0 && (was.oneOf.length === 0 || was.oneOf.some((value) => !now.lists(value)))
    if (added.length) {
      for (const scan = this.after.scan('aevt').match(undefined, a); scan.next(); yield) {
        for (let i = scan.from; i < scan.to; i++) this.checkGained(scan.rows.e[i], a, added)
      }
    }
    if (isNarrower || (now.to !== undefined && now.to !== was.to)) {
      for (const scan = this.after.scan('avet').match(undefined, a); scan.next(); yield) {
        for (let i = scan.from; i < scan.to; i++) this.checkValue(scan.rows, i, now)
      }
    }
  }

  *checkChanges(a: number, constraints: Constraints): Task {
    const { requires, requiredBy, targetOf, oneOf, to } = constraints
    if (requires.length || requiredBy.length || targetOf.length) {
      // An entity with both an assertion and a retraction had the attribute and still has it.
      let [e, isAsserted, isRetracted] = [0, false, false]
      const endEntity = (): void => {
        if (isAsserted && !isRetracted) this.checkGained(e, a, requires)
        else if (isRetracted && !isAsserted) this.checkLost(e, a, constraints)
        isAsserted = isRetracted = false
      }
      for (const scan = this.changed.aevt.match(undefined, a); scan.next(); yield) {
        for (let i = scan.from; i < scan.to; i++) {
          if (scan.rows.e[i] !== e) endEntity()
          e = scan.rows.e[i]
          if (scan.rows.until[i] === FOREVER) isAsserted = true
          else isRetracted = true
        }
      }
      endEntity()
    }
    if (oneOf.length === 0 && to === undefined) return
    // In order of value, so that the look-ups of a large import's targets go through the index once.
    this.changed.avet ??= this.changes.scan('avet')
    for (const scan = this.changed.avet.match(undefined, a); scan.next(); yield) {
      const { rows } = scan
      for (let i = scan.from; i < scan.to; i++) if (rows.until[i] === FOREVER) this.checkValue(rows, i, constraints)
    }
  }

  /** A ref may have been allowed by the name of its target, so refs to an entity that loses a name are checked again. */
  *checkLostNames(names: Scan): Task {
    const listing = [...this.after.schema.constraints].filter(([, { oneOf }]) => oneOf.length > 0)
    for (; listing.length > 0 && names.next(); yield) {
      for (let i = names.from; i < names.to; i++) {
        if (names.rows.until[i] === FOREVER) continue
        for (const [a, constraints] of listing) {
          const refs = this.scan('avet').matchRef(undefined, a, names.rows.e[i])
          if (refs.next()) this.checkValue(refs.rows, refs.from, constraints)
        }
      }
    }
  }

  private checkGained(e: number, a: number, requires: readonly number[]): void {
    for (const required of requires) if (!this.has(e, required)) throw this.lacking(e, a, required)
  }

  private checkLost(e: number, a: number, { requiredBy, targetOf }: Constraints): void {
    if (requiredBy.length + targetOf.length === 0 || this.has(e, a)) return
    for (const requirer of requiredBy) if (this.has(e, requirer)) throw this.lacking(e, requirer, a)
    for (const referrer of targetOf) {
      const refs = this.scan('avet').matchRef(undefined, referrer, e)
      if (refs.next()) throw this.wrongTarget(refs.rows.e[refs.from], referrer, e, a)
    }
  }

  private checkValue(rows: Rows, i: number, constraints: Constraints): void {
    const { oneOf, to } = constraints
    const target = rows.kinds[i] === REF ? rows.numbers[i] : undefined
    if (to !== undefined && target !== undefined && !this.has(target, to)) {
      throw this.wrongTarget(rows.e[i], rows.a[i], target, to)
    }
    if (oneOf.length === 0 || constraints.lists(rows.value(i))) return
    const isNamed = (a: number): boolean => constraints.lists(firstValue(this.after, target as number, a) ?? null)
    if (target !== undefined && (isNamed(IDENT) || isNamed(KWI))) return
    const attribute = this.attribute(rows.a[i])
    const value = toOutput(attribute, rows.value(i))
    const allowed = oneOf.map((item) => toOutput(attribute, item))
    const message = `Entity ${entityLabel(this.after, rows.e[i])} can't have :${attribute.name} ${show(value)}, which is not one of ${show(allowed)}.`
    const data = { entity: rows.e[i], attribute: attribute.name, constraint: 'oneOf', value }
    throw new VarveError('CONSTRAINT', message, data)
  }

  private has(e: number, a: number): boolean {
    if (!isNewEntity(e, this.before.state.nextEntity)) return this.scan('aevt').match(e, a).next()
    // All that a new entity has is among the changes, and in EAVT its facts lie together.
    this.changed.eavt ??= this.changes.scan('eavt')
    return this.changed.eavt.match(e, a).next()
  }

  private scan(index: 'aevt' | 'avet'): Scan {
    this.scans[index] ??= this.after.scan(index)
    return this.scans[index]
  }

  private attribute(a: number): Attribute {
    return this.after.schema.attributes.get(a) as Attribute
  }

  private lacking(e: number, a: number, required: number): VarveError {
    const [attribute, missing] = [this.attribute(a).name, this.attribute(required).name]
    const message = `Entity ${entityLabel(this.after, e)} would have :${attribute} without :${missing}, which it requires.`
    return new VarveError('CONSTRAINT', message, { entity: e, attribute, constraint: 'requires', missing })
  }

  private wrongTarget(e: number, a: number, target: number, required: number): VarveError {
    const [attribute, missing] = [this.attribute(a).name, this.attribute(required).name]
    const message = `:${attribute} must refer to an entity with :${missing}, and that of entity ${entityLabel(this.after, e)} would refer to ${entityLabel(this.after, target)}, which has none.`
    return new VarveError('CONSTRAINT', message, { entity: e, attribute, constraint: 'to', value: target, missing })
  }
}
