// The first stage of a transaction: from forms to operations on provisional ids.

import { types } from 'node:util'
import { Cell, KEYWORD } from '../../index/rows/cell.js'
import { FOREVER } from '../../index/rows/rows.js'
import { Spool } from '../../index/sort/spool.js'
import { asEntityMap, type EntityMap } from '../../model/entity-map.js'
import { nameOf } from '../../model/keyword.js'
import { checkLimit } from '../../model/limits.js'
import { isPlainObject, Ref, show, stringOf, type Value } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { IDENT, KWI, TX_INSTANT } from '../../schema/built-ins.js'
import { isOneValue } from '../../schema/inference.js'
import { forwardName } from '../../schema/schema.js'
import { entityId } from '../db/lookup.js'
import type { View } from '../db/view.js'
import { AttributeResolver } from './attribute-resolver.js'
import { Declarations } from './declarations.js'
import { attributeReferringTo, EntityReferences } from './entity-references.js'
import { checkCas, checkDepth, idKey, invalidTransaction, verbOf } from './forms.js'
import type { Mode } from './mode.js'
import { Op, Operations } from './operation.js'
import { twoInstants } from './options.js'
import type { PendingAttribute } from './pending-attribute.js'
import { ASSERTED, DESCRIBED, USED } from './provisional-ids.js'
import { SplicedWrites, spliceOf } from './splices.js'
import { TempidResolver } from './tempid-resolver.js'
import { checkMarked } from './value-checks.js'
import { ValueReader } from './value-reader.js'
import { writtenBack } from './write-back.js'

/** Datomic once needed these to install an attribute. */
function isIgnored(key: unknown): boolean {
  return /^db\.(install|alter)\/_?attribute$/.test(stringOf(nameOf(key as string)))
}

/**
 * Collects the operations of one transaction. A splice is a value that was put into an `edn` template: see splices.ts.
 */
export class Expansion {
  readonly operations: Operations
  readonly attributes: AttributeResolver
  readonly resolver: TempidResolver
  readonly references: EntityReferences
  /** The `:db/txInstant` that the data gives this transaction. */
  instant: number | undefined
  private readonly declarations: Declarations
  private readonly values: ValueReader
  private readonly ancestors: unknown[] = []
  /** Entities given an empty array for an attribute whose type is not yet known. */
  private empties: Spool | undefined
  /** The splices that gave such arrays. The `t` of a row in `empties` is its place here. */
  private readonly emptySplices: unknown[] = [undefined]
  private readonly spliced: SplicedWrites
  /** The splice that is being read, if any. */
  private splice: unknown
  private readonly cell = new Cell()

  constructor(
    private readonly view: View,
    private readonly mode: Mode,
  ) {
    this.operations = new Operations(mode.workspace)
    this.attributes = new AttributeResolver(view, mode)
    this.declarations = new Declarations(view, this.attributes)
    this.resolver = new TempidResolver(view, mode, {
      attributeName: (a) => this.attributes.of(a).attribute.name,
      referringAttribute: (id) => attributeReferringTo(id, this.operations, this.attributes),
      giveName: (e, name) => this.operations.record(e, KWI, name, Op.assert),
    })
    this.references = new EntityReferences(view, mode, this.attributes, this.resolver)
    this.values = new ValueReader(view, mode, this.attributes, this.references)
    this.spliced = new SplicedWrites(view, this.attributes, this.resolver.ids)
  }

  /** Takes some forms, whose order does not matter. */
  addAll(forms: readonly unknown[]): void {
    for (const form of forms) this.declare(form)
    this.startBatch(forms)
    for (const form of forms) this.add(form)
  }

  /** Notes what a form says about attributes. Each form of a batch is declared before any is added. */
  declare(form: unknown): void {
    this.declarations.read(form)
  }

  /** Applies the declarations of the forms that are about to be added. */
  startBatch(forms: readonly unknown[]): void {
    this.attributes.startBatch(forms)
    if (!this.declarations.hasChanges) return
    for (const pending of this.declarations.apply()) if (!pending.stored) this.claimName(pending)
  }

  add(form: unknown): void {
    const map = Array.isArray(form) ? undefined : asEntityMap(form)
    if (map) this.addMap(map)
    else this.addList(form as unknown[])
  }

  // The next methods add the parts of an entity map one at a time, for imports that hold their data in columns.

  /** Whether a key is just an attribute: not `db/id`, a reverse attribute or a part of a definition. */
  isPlainKey(key: string): boolean {
    const name = nameOf(key)
    const mayBeReverse = this.mode.hasReverses && forwardName(name) !== undefined
    return !mayBeReverse && !/^db[./]/.test(name)
  }

  /** Returns the entity of a map that has no `db/id`. */
  newEntity(): number {
    return this.subject(undefined, this.resolver.ids.create())
  }

  /** Adds the map `{ [key]: value }`, and returns its entity. */
  upsert(key: string, value: unknown): number {
    const pending = this.attributes.findOrInfer(key)
    const { id, unique } = pending.attribute
    const e = unique === 'identity' ? this.subject(undefined, this.resolver.upserted(id, value)) : this.newEntity()
    if (!this.resolver.ids.has(e, ASSERTED)) this.assertOne(e, pending, value)
    return e
  }

  /** Adds one entry of a map. */
  addValue(e: number, map: EntityMap, key: string, value: unknown): void {
    this.addPair(e, map, key, value, this.mode.triples && !types.isSet(value))
  }

  /** Asserts a ref to an entity that has been resolved. */
  addRef(e: number, pending: PendingAttribute, target: number): void {
    this.resolver.ids.mark(target, USED)
    this.values.readRef(pending, target, this.cell)
    this.assertCell(e, pending)
  }

  /** Asserts a string that is still encoded. It must be well formed, and within the limit on a value's size. */
  addText(e: number, pending: PendingAttribute, text: Cell): void {
    this.values.readText(pending, text, this.cell)
    this.assertCell(e, pending)
  }

  /** Call it after the last form. An empty array means no values, unless its attribute was inferred to be `data`. */
  finish(): void {
    for (const rows of this.empties?.drain() ?? []) {
      for (let i = 0; i < rows.size; i++) {
        const pending = this.attributes.of(rows.a[i])
        this.splice = this.emptySplices[rows.t[i]]
        if (pending.inference?.type === 'data') this.assertOne(rows.e[i], pending, [])
        else if (pending.infersCardinality) pending.change({ many: true })
      }
    }
    this.splice = undefined
    this.spliced.checkSubjects()
  }

  /** Adds what spliced objects write. Call it once upserts are resolved, and before new entities have ids. */
  releaseSpliced(): void {
    for (const { e, a, value, op } of this.spliced.release()) {
      this.operations.record(e, a, this.cell.setValue(value), op)
    }
  }

  private addList(form: unknown[]): void {
    const verb = verbOf(form)
    const [, entity, key, value] = form
    if (verb === 'retractEntity') {
      this.emit(this.references.entityId(entity), 0, null, Op.retractEntity)
      return
    }
    if (!this.attributes.find(key) && isIgnored(key)) return
    if (verb === 'add') this.addPair(this.subject(entity), form, key, value, this.mode.triples)
    else if (verb === 'cas') this.addCas(this.subject(entity), form)
    else if (form.length === 3) this.clear(this.references.entityId(entity), key)
    else if (value === null || value === undefined) {
      throw invalidTransaction(`${show(form)} retracts ${value}. To retract every value, leave the fourth item out.`, {
        form,
      })
    } else this.retract(this.references.entityId(entity), key, value)
  }

  /** Resolves the entity that a form writes to. Inside a splice, a stored name is looked up at once. */
  subject(identifier: unknown, e = this.references.resolve(identifier)): number {
    const { ids } = this.resolver
    if (this.splice) return ids.isReference(e) ? (entityId(this.view, identifier) ?? e) : e
    ids.mark(e, DESCRIBED)
    return e
  }

  /** Adds a map that is a value. `given` is the object or `Map` that it was read from. */
  private addNested(map: EntityMap, given: unknown): number {
    const outer = this.splice
    this.splice ??= spliceOf(given)
    const e = this.addMap(map)
    this.splice = outer
    return e
  }

  private addMap(map: EntityMap): number {
    this.ancestors.push(map)
    checkDepth(this.ancestors)
    const id = idKey(map)
    if (id && (map[id] === null || map[id] === undefined)) {
      throw invalidTransaction(`A map has a db/id of ${map[id]}. For a new entity, leave db/id out.`, { form: map })
    }
    const e = id ? this.subject(map[id]) : this.newEntity()
    for (const key of Object.keys(map)) {
      const value = map[key]
      if (key === id || value === undefined) continue
      if (value !== null) this.addValue(e, map, key, value)
      else {
        if (id) this.resolver.ids.mark(e, USED)
        this.clear(e, key)
      }
    }
    this.ancestors.pop()
    return e
  }

  private addPair(e: number, form: EntityMap | unknown[], key: unknown, value: unknown, isOne: boolean): void {
    let pending = this.attributes.find(key)
    if (!pending) {
      if (isIgnored(key)) return
      const forward = this.attributes.reversed(key)
      if (forward) {
        this.addReverse(e, forward, value)
        return
      }
      pending = this.attributes.findOrInfer(key)
    }
    let items: Iterable<unknown> | undefined
    if (!isOne && typeof value === 'object') {
      const held = this.mode.triples ? undefined : writtenBack(this.view, e, form, pending, value)
      items = held ?? this.valuesIn(pending.readBy, pending, value)
      if (!held && this.mode.policy.strict) checkMarked(pending.readBy, items ?? [value])
    }
    if (!items) this.assertOne(e, pending, value)
    else if (pending.inference && Array.isArray(items) && items.length === 0) {
      this.empties ??= new Spool(this.mode.workspace)
      const place = this.splice ? this.emptySplices.push(this.splice) - 1 : 0
      this.empties.add(e, pending.attribute.id, this.cell.setValue(null), place, FOREVER)
    } else {
      if (!pending.attribute.many && pending.infersCardinality) pending.change({ many: true })
      for (const item of items) if (item !== undefined) this.assertOne(e, pending, item)
    }
  }

  /** The values in a value, if by this definition of an attribute it stands for several. */
  private valuesIn(
    { type, inferred }: Attribute,
    { inference }: PendingAttribute,
    value: unknown,
  ): Iterable<unknown> | undefined {
    if (!Array.isArray(value)) return types.isSet(value) ? value : undefined
    if (type === 'tuple' || type === 'data') return undefined
    if (type === 'ref') return this.isLookupRef(value) ? undefined : value
    const holdsNumbers = type === 'long' || type === 'double' || type === 'bigint'
    return (inference || inferred) && !holdsNumbers && isOneValue(value) ? undefined : value
  }

  /** A pair that starts with any attribute is meant as one, unless that could be a tempid or the attribute itself. */
  private isLookupRef(items: unknown[]): boolean {
    const pending = items.length === 2 && typeof items[0] !== 'number' ? this.attributes.find(items[0]) : undefined
    if (!pending) return false
    const isName = typeof items[0] === 'string' && items[0].includes('/') && !items[0].startsWith(':')
    return (
      (isName && !pending.inference) || pending.attribute.unique !== undefined || pending.stored?.unique !== undefined
    )
  }

  /** The entities in the value of a reverse attribute. */
  private referrers(value: unknown): Iterable<unknown> {
    return types.isSet(value) || (Array.isArray(value) && !this.isLookupRef(value)) ? value : [value]
  }

  private addReverse(target: number, pending: PendingAttribute, value: unknown): void {
    this.resolver.ids.mark(target, USED)
    for (const item of this.referrers(value)) {
      const map = asEntityMap(item)
      const e = map ? this.addNested(map, item) : this.subject(item)
      this.values.readRef(pending, target, this.cell)
      this.assertCell(e, pending)
    }
  }

  /** Asserts one value, which may be a nested map. */
  assertOne(e: number, pending: PendingAttribute, value: unknown): void {
    const map = typeof value === 'object' ? this.nestedEntity(pending, value) : undefined
    if (map) this.addRef(e, pending, this.addNested(map, value))
    else {
      this.values.read(pending, value, this.cell)
      this.assertCell(e, pending)
    }
  }

  private nestedEntity({ readBy: { type } }: PendingAttribute, value: unknown): EntityMap | undefined {
    if (this.mode.triples || type === 'data' || type === 'tuple') return undefined
    return isPlainObject(value) ? value : type === 'ref' ? asEntityMap(value) : undefined
  }

  /** Asserts the value that is in `cell`. */
  private assertCell(e: number, pending: PendingAttribute): void {
    const { cell } = this
    const { id, unique, tupleAttrs } = pending.attribute
    if (id === TX_INSTANT && e === this.references.tx && !this.splice) {
      if (this.instant !== undefined && this.instant !== cell.number) throw twoInstants(this.instant, cell.number)
      this.instant = cell.number
      return
    }
    this.resolver.ids.mark(e, ASSERTED)
    if (unique === 'identity') {
      if (id === IDENT || id === KWI) cell.set(cell.kind, 0, this.resolver.spelling(cell.object as string))
      this.resolver.claim(e, id, cell)
    }
    // A composite's own value is not stored as given, but a splice's claim to it must be checked like any other fact.
    if (!tupleAttrs || this.splice) this.push(e, id, Op.assert)
    if (tupleAttrs) this.implyParts(e, tupleAttrs, cell.value() as Value[])
    if (!pending.isAsserted) this.noteFirstValue(pending)
  }

  private noteFirstValue(pending: PendingAttribute): void {
    pending.isAsserted = true
    pending.firstReadBy = pending.inference ? undefined : pending.attribute
    if (!pending.stored) this.claimName(pending)
  }

  /** A composite is derived, so its value stands for those of its parts. */
  private implyParts(e: number, names: readonly string[], values: Value[]): void {
    for (const [i, name] of names.entries()) {
      if (values[i] === null) continue
      const part = this.attributes.findOrInfer(`:${name}`)
      part.inference?.observe(values[i])
      this.emit(e, part.attribute.id, values[i], Op.imply)
      if (!part.isAsserted) this.noteFirstValue(part)
    }
  }

  /** Makes a new attribute the entity that the rest of the transaction means by its name, in any spelling. */
  private claimName(pending: PendingAttribute): void {
    const name = this.resolver.spelling(pending.attribute.name)
    if (name !== pending.attribute.name) this.attributes.respell(pending, name)
    this.resolver.claim(pending.attribute.id, IDENT, new Cell().set(KEYWORD, 0, name))
  }

  private addCas(e: number, form: unknown[]): void {
    const forward = this.attributes.reversed(form[2])?.attribute.name
    if (forward)
      throw invalidTransaction(`db/cas takes no reverse attribute. Use :${forward}, from the other entity.`, { form })
    const pending = this.attributes.findOrInfer(form[2])
    const { id, name, many } = pending.attribute
    const [old, value] = form.slice(3)
    checkCas(form, name, many && !pending.infersCardinality)
    this.emit(e, id, old === null ? null : this.values.readExisting(pending, old), Op.expect)
    if (this.mode.policy.strict && !this.mode.triples) checkMarked(pending.readBy, [value])
    if (value === null) this.emit(e, id, null, Op.clear)
    else this.assertOne(e, pending, value)
  }

  private clear(e: number, key: unknown): void {
    const forward = this.attributes.reversed(key)
    if (forward) this.emit(e, forward.attribute.id, null, Op.clearReverse)
    else this.emit(e, this.attributes.findOrInfer(key).attribute.id, null, Op.clear)
  }

  private retract(e: number, key: unknown, value: unknown): void {
    const forward = this.attributes.reversed(key)
    if (forward) {
      for (const item of this.referrers(value)) {
        this.emit(this.references.entityId(item), forward.attribute.id, new Ref(e), Op.retract)
      }
      return
    }
    const pending = this.attributes.findOrInfer(key)
    const items = this.mode.triples ? undefined : this.valuesIn(pending.stored ?? pending.attribute, pending, value)
    for (const item of items ?? [value]) {
      this.emit(e, pending.attribute.id, this.values.readExisting(pending, item), Op.retract)
    }
  }

  private emit(e: number, a: number, value: Value, op: number): void {
    this.cell.setValue(value)
    this.push(e, a, op)
  }

  private push(e: number, a: number, op: number): void {
    const { splice, spliced, operations } = this
    if (splice) spliced.hold({ splice, e, a, value: this.cell.value(), op })
    else operations.record(e, a, this.cell, op)
    if (!this.mode.isImport)
      checkLimit('transactionSize', operations.size + spliced.size, 'Load more with importEntities.')
  }
}
