// The fourth stage: from sorted operations to the changes that they make. Redundant ones are dropped here, and
// contradictory ones refused.
import { LARGE, REF } from '../../index/rows/cell.js'
import { compareCell, compareValuePair, Key } from '../../index/rows/key.js'
import { FOREVER, type Rows } from '../../index/rows/rows.js'
import type { ExternalSort } from '../../index/sort/external-sort.js'
import { eachRow, type Scan } from '../../index/tree/scan.js'
import { VarveError } from '../../model/errors.js'
import { isBuiltIn, isNewEntity } from '../../model/ids.js'
import type { Task } from '../../model/task.js'
import { show } from '../../model/values.js'
import { EXCISE, recordsExcision, TX_INSTANT } from '../../schema/built-ins.js'
import { toOutput } from '../../schema/types.js'
import { entityName, firstValue } from '../db/lookup.js'
import type { View } from '../db/view.js'
import type { AttributeResolver } from './attribute-resolver.js'
import { invalidTransaction } from './forms.js'
import type { Mode } from './mode.js'
import { Op } from './operation.js'
import type { PendingAttribute } from './pending-attribute.js'
import { adviceOrAlteration } from './value-errors.js'

const BOTH_WAYS = 'is both asserted and retracted. Leave one out, or make them two transactions.'
const KNOWN = 64

/** Some attributes whose values are plain facts for a new entity, by the low bits of their ids. */
interface KnownAttributes {
  readonly ids: Float64Array
  readonly isMany: Uint8Array
}

/** Operations come in EAVT order, with a fact's assertion before its retractions. */
export class Reconciler {
  /** The attributes that have changed. */
  readonly touched = new Set<number>()
  private readonly existing: Scan
  private readonly nextEntity: number
  /** The operation before this one. */
  private readonly last = new Key()
  private pending!: PendingAttribute
  private hasExisting = false
  /** The last value asserted for this entity and attribute, if `isAsserted`. */
  private readonly asserted = new Key()
  private isAsserted = false
  /** The values retracted for this entity and attribute, in order, if it has cardinality one. */
  private retracted: Key[] = []
  /** Only an import has it. It is emptied whenever a cardinality may have changed. */
  private known: KnownAttributes | undefined

  constructor(
    private readonly view: View,
    private readonly mode: Mode,
    private readonly attributes: AttributeResolver,
    private readonly changes: ExternalSort,
  ) {
    this.existing = view.scan('eavt')
    this.nextEntity = view.state.nextEntity
  }

  *run(operations: ExternalSort): Task {
    yield* this.widenCardinalities(operations)
    this.last.edge(-1, undefined, undefined)
    this.known?.ids.fill(0)
    for (const scan = operations.scan('eavt'); scan.next(); ) {
      this.takeAll(scan.rows, scan.from, scan.to)
      if (this.changes.full) yield* this.changes.spill()
      if (scan.isTimeToPause()) yield
    }
    this.endAttribute()
  }

  /** Whether a stored attribute becomes many decides whether its values are replaced, so that is found out first. */
  private *widenCardinalities(operations: ExternalSort): Task {
    if (!this.mode.isImport) return
    if (![...this.attributes.byId.values()].some((pending) => pending.isInferredOne)) return
    const asserted = new Key()
    yield* eachRow(operations.scan('eavt'), (rows, i) => {
      if (rows.t[i] !== Op.assert) return
      if (rows.e[i] === asserted.e && rows.a[i] === asserted.a && compareCell(rows, i, asserted) !== 0) {
        const pending = this.attributes.of(asserted.a)
        if (pending.isInferredOne) this.attributes.widenCardinality(pending)
      }
      asserted.load(rows, i)
    })
  }

  private takeAll(rows: Rows, from: number, to: number): void {
    const { changes, last } = this
    for (let i = from; i < to; i++) {
      const isFirst = rows.e[i] !== last.e || rows.a[i] !== last.a
      const end = isFirst && changes.workspace.scratch ? this.endOfNewFacts(rows, i, to) : i
      if (end > i) {
        this.endAttribute()
        changes.addLive(rows, i, end, changes.t)
        i = end
      }
      this.take(rows, i)
    }
  }

  /**
   * Most of an import is distinct assertions about new entities, which no rule concerns, so they are changes as they
   * stand. Returns the first operation of the first entity and attribute that may be otherwise, or that may go on after `to`.
   */
  private endOfNewFacts(rows: Rows, from: number, to: number): number {
    const { e, a, kinds, t: ops } = rows
    this.known ??= { ids: new Float64Array(KNOWN), isMany: new Uint8Array(KNOWN) }
    const { nextEntity, known } = this
    let first = from
    for (let i = from, many = false; i < to; i++) {
      if (i === from || e[i] !== e[i - 1] || a[i] !== a[i - 1]) {
        first = i
        const place = a[i] & (KNOWN - 1)
        if (!isNewEntity(e[i], nextEntity) || (known.ids[place] !== a[i] && !this.learn(known, a[i]))) break
        many = known.isMany[place] === 1
      } else if (!many || compareValuePair(rows, i - 1, i) === 0) break
      if (ops[i] !== Op.assert || kinds[i] === LARGE) break
    }
    return first
  }

  /** Notes an attribute in `known`, and returns true, if no rule concerns a new entity's first value of it. */
  private learn(known: KnownAttributes, a: number): boolean {
    const { attribute, isChanged } = this.attributes.of(a)
    if (!isChanged || attribute.tupleAttrs || a === EXCISE) return false
    known.ids[a & (KNOWN - 1)] = a
    known.isMany[a & (KNOWN - 1)] = Number(attribute.many)
    return true
  }

  private take(rows: Rows, i: number): void {
    const { last } = this
    const op = rows.t[i]
    if (rows.e[i] !== last.e || rows.a[i] !== last.a) {
      this.endAttribute()
      this.pending = this.attributes.of(rows.a[i])
      this.hasExisting = this.pending.stored !== undefined && !isNewEntity(rows.e[i], this.nextEntity)
    } else if (compareCell(rows, i, last) === 0) {
      if (op === Op.retract && last.t === Op.assert) throw this.contradiction(last, BOTH_WAYS)
      return
    }
    last.load(rows, i)
    // A composite is derived afterwards, from its parts.
    if (this.pending.attribute.tupleAttrs) return
    const { existing } = this
    const exists = this.hasExisting && existing.matchCell(last.e, last.a, last.kind, last.number, last.object).next()
    if (op === Op.assert) this.assert(last, exists)
    else if (exists) {
      this.change(last, existing.rows.t[existing.from], this.changes.t)
      if (!this.pending.attribute.many) this.retracted.push(new Key().copy(last))
    }
  }

  private assert(fact: Key, exists: boolean): void {
    const { pending } = this
    if (!pending.attribute.many) {
      if (this.isAsserted && !pending.infersCardinality) throw this.twoValues(fact)
      if (this.isAsserted) pending.change({ many: true })
      if (this.isAsserted) this.known?.ids.fill(0)
      this.asserted.copy(fact)
      this.isAsserted = true
    }
    if (!exists) this.change(fact, this.changes.t, FOREVER)
  }

  /** On an attribute of cardinality one, a new value replaces the old. */
  private endAttribute(): void {
    const { existing, asserted, retracted } = this
    if (this.isAsserted && this.hasExisting) {
      let next = 0
      for (existing.match(asserted.e, asserted.a); existing.next(); ) {
        const { rows } = existing
        for (let i = existing.from; i < existing.to; i++) {
          if (next < retracted.length && compareCell(rows, i, retracted[next]) === 0) next++
          else if (compareCell(rows, i, asserted) !== 0) this.change(new Key().load(rows, i), rows.t[i], this.changes.t)
        }
      }
    }
    if (retracted.length) this.retracted = []
    this.isAsserted = false
  }

  private change(fact: Key, t: number, until: number): void {
    if (fact.a === TX_INSTANT) {
      const message = "Only a transaction has a :db/txInstant, and it can't change. Set this one's with `instant`."
      throw invalidTransaction(message, { entity: fact.e, attribute: 'db/txInstant' })
    }
    if (fact.a === EXCISE && until === FOREVER) {
      throw invalidTransaction('To assert :db/excise erases nothing. Call conn.excise.', {
        entity: fact.e,
        attribute: 'db/excise',
      })
    }
    if (recordsExcision(fact.a) && firstValue(this.view, fact.e, EXCISE) !== undefined) {
      throw invalidTransaction("The record of an excision can't be changed.", {
        entity: fact.e,
        attribute: this.pending.attribute.name,
      })
    }
    if (isBuiltIn(fact.e)) {
      const name = entityName(this.view, fact.e)
      throw new VarveError('SCHEMA_CONFLICT', `${name} is built in, and can't be changed.`, { entity: name })
    }
    this.changes.add(fact.e, fact.a, fact.inFull(), t, until)
    if (!this.pending.isChanged) this.touched.add(fact.a)
    this.pending.isChanged = true
  }

  private contradiction(fact: Key, problem: string, more: Record<string, unknown> = {}): VarveError {
    const { attribute } = this.pending
    const value = toOutput(attribute, fact.value())
    const entity = isNewEntity(fact.e, this.nextEntity)
      ? 'a new entity'
      : (entityName(this.view, fact.e) ?? `entity ${fact.e}`)
    const message = `For ${entity}, :${attribute.name} ${this.shown(fact)} ${problem}`
    return new VarveError('DATOM_CONFLICT', message, { entity: fact.e, attribute: attribute.name, value, ...more })
  }

  /** A value for a message, with a ref by its name where it has one. */
  private shown(cell: Key): string {
    const name = cell.kind === REF ? entityName(this.view, cell.number) : undefined
    return show(name ?? toOutput(this.pending.attribute, cell.value()))
  }

  private twoValues(fact: Key): VarveError {
    const other = toOutput(this.pending.attribute, this.asserted.value())
    const { remedy, data } = adviceOrAlteration(
      'Give one',
      this.pending.attribute,
      ':db/cardinality :db.cardinality/many',
    )
    const problem = `conflicts with ${this.shown(this.asserted)}, since it has cardinality one. ${remedy}`
    return this.contradiction(fact, problem, { other, ...data })
  }
}
