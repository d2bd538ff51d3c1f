import { Cell, REF } from '../../index/rows/cell.js'
import type { Spool } from '../../index/sort/spool.js'
import { VarveError } from '../../model/errors.js'
import { ATTRIBUTE_BASE, BUILT_IN_BASE, isTx, txOf } from '../../model/ids.js'
import { isName, Keyword, nameOf } from '../../model/keyword.js'
import { Ref, show, type Value } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { coerce, type Resolver } from '../../schema/coerce.js'
import { entityId, entityName, notUnique } from '../db/lookup.js'
import type { View } from '../db/view.js'
import type { AttributeResolver } from './attribute-resolver.js'
import { checkDepth, invalidTransaction } from './forms.js'
import type { Mode } from './mode.js'
import type { PendingAttribute } from './pending-attribute.js'
import { DANGLING, USED } from './provisional-ids.js'
import { type TempidResolver, unknownEntity } from './tempid-resolver.js'

/** The tempid of the transaction's own entity. */
export const THIS_TX = 'datomic.tx'

/** Turns whatever stands for an entity in transaction data into a real or a provisional id. */
export class EntityReferences implements Resolver {
  /** The next ordinary id, which an import raises past each id that it brings. */
  nextEntity: number
  readonly tx: number
  usesThisTx = false
  private readonly lookups: unknown[] = []
  private cell: Cell | undefined

  constructor(
    private readonly view: View,
    private readonly mode: Mode,
    private readonly attributes: AttributeResolver,
    private readonly resolver: TempidResolver,
  ) {
    this.nextEntity = view.state.nextEntity
    this.tx = txOf(view.basis + 1)
  }

  /** `isValue` promises that nothing will be asserted about the entity under the id that is returned. */
  resolve(identifier: unknown, isValue = false): number {
    if (typeof identifier === 'string') return this.fromText(identifier)
    if (identifier instanceof Keyword) return this.resolver.named(identifier.name)
    if (identifier instanceof Ref) return this.resolve(identifier.id, isValue)
    if (Array.isArray(identifier) && identifier.length === 2) return this.lookUp(identifier, isValue)
    if (Number.isSafeInteger(identifier)) return this.fromNumber(identifier as number)
    const message = `${show(identifier)} does not identify an entity. Give an id, a tempid, a keyword or [attribute, value].`
    throw invalidTransaction(message, { entity: identifier })
  }

  /** As `resolve`, for an entity that is a value or is retracted from. */
  entityId(identifier: unknown): number {
    const id = this.resolve(identifier, true)
    this.resolver.ids.mark(id, USED)
    return id
  }

  attributeNamed(name: string): Attribute | undefined {
    return this.attributes.find(`:${name}`)?.attribute
  }

  /** As `entityId`, for a lookup ref of an import whose value is a valid string that is still encoded. */
  entityWithText(key: string, pending: PendingAttribute | undefined, text: Cell): number {
    const attribute = pending?.attribute
    const isPlain = attribute?.unique === 'identity' && (attribute.type === 'string' || attribute.type === 'any')
    return isPlain ? this.resolver.referredTo(attribute.id, text) : this.entityId([key, text.object])
  }

  private cellOf(value: Value): Cell {
    this.cell ??= new Cell()
    return this.cell.setValue(value)
  }

  private fromText(text: string): number {
    const first = text.charCodeAt(0)
    if (first === 58) return this.resolver.named(text.slice(1))
    if (first <= 57 && /^\d+$/.test(text)) {
      throw invalidTransaction(
        `The tempid "${text}" looks like an id. Give the id as a number, or the tempid a letter.`,
        { text },
      )
    }
    if (text !== THIS_TX) return this.resolver.tempid(text)
    this.usesThisTx = true
    return this.tx
  }

  private fromNumber(id: number): number {
    if (id < 0) return this.resolver.tempid(String(id))
    const { nextEntity, nextAttribute } = this.view.state
    if (id > 0 && id < nextEntity) return id
    if (id > 0 && id < BUILT_IN_BASE / 2 && this.mode.isImport) {
      this.nextEntity = Math.max(this.nextEntity, id + 1)
      return id
    }
    if (isTx(id) ? id <= this.tx : id >= ATTRIBUTE_BASE ? id < nextAttribute : entityName(this.view, id)) return id
    throw unknownEntity(id)
  }

  /** A lookup ref sees the database before the transaction. In an import it also finds what the import brings. */
  private lookUp(lookupRef: readonly unknown[], isValue: boolean): number {
    const pending = this.attributes.find(lookupRef[0])
    if (!pending) {
      const nearest = isName(lookupRef[0]) ? this.view.schema.nearest(nameOf(lookupRef[0])) : ''
      const message = `${show(lookupRef)} is no lookup ref, because there is no attribute ${show(lookupRef[0])}.${nearest}`
      throw new VarveError('UNKNOWN_ATTRIBUTE', message, { attribute: lookupRef[0] })
    }
    const { attribute, stored } = pending
    if (!attribute.unique && !stored?.unique) throw notUnique(attribute, lookupRef)
    let id: number | undefined
    if (this.mode.isImport && attribute.unique === 'identity') {
      const mayNest = typeof lookupRef[1] === 'object'
      if (mayNest && this.lookups.push(lookupRef)) checkDepth(this.lookups)
      const value = coerce(attribute, lookupRef[1], this)
      if (mayNest) this.lookups.pop()
      if (value !== undefined && isValue) id = this.resolver.referredTo(attribute.id, this.cellOf(value))
      else if (value !== undefined) id = this.resolver.withUniqueValue(attribute.id, value)
    } else if (stored?.unique) id = entityId(this.view, [stored.id, lookupRef[1]])
    if (id !== undefined) return id
    if (!this.mode.dangling) throw unknownEntity(lookupRef)
    this.mode.dangling.add(attribute.name, lookupRef[1])
    id = this.resolver.ids.createReference()
    this.resolver.ids.mark(id, DANGLING)
    return id
  }
}

/** The name of the attribute of the first operation that has this entity for its value. It drains the operations. */
export function attributeReferringTo(id: number, operations: Spool, attributes: AttributeResolver): string | undefined {
  for (const { size, a, kinds, numbers } of operations.drain()) {
    for (let i = 0; i < size; i++) if (kinds[i] === REF && numbers[i] === id) return attributes.of(a[i]).attribute.name
  }
  return undefined
}
