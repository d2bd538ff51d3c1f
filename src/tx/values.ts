// Reads one value of transaction data as its attribute's type, inferring or widening the type where it may.
import type { Cell } from '../../index/cell.js'
import { VarveError } from '../../model/errors.js'
import { Keyword } from '../../model/keyword.js'
import { Data, Ref, show, type Value } from '../../model/values.js'
import type { Attribute, ValueType } from '../../schema/attribute.js'
import { coerce, mayIdentify } from '../../schema/coerce.js'
import { TypeInference } from '../../schema/inference.js'
import { typeOf } from '../../schema/types.js'
import type { View } from '../db/view.js'
import type { Draft } from './draft.js'
import type { Drafts } from './drafts.js'
import type { Identifiers } from './identifiers.js'
import type { Rules } from './rules.js'

/** The transaction that would alter an attribute, as EDN. */
export function alteration({ name }: Attribute, change: string): string {
  const ident = /^[\w.*+!?<>=-]+(\/[\w.*+!?<>=-]+)?$/.test(name) ? `:${name}` : `#kw ${JSON.stringify(name)}`
  return `[[:db/add ${ident} ${change}]]`
}

export class ValueReader {
  /** For each stored attribute that may have to widen, what its values are known to need. */
  private needs: Map<Draft, TypeInference> | undefined

  constructor(
    private readonly view: View,
    private readonly rules: Rules,
    private readonly drafts: Drafts,
    private readonly identifiers: Identifiers,
  ) {}

  /** Sets `cell` to a value that is being asserted. */
  read(draft: Draft, given: unknown, cell: Cell): void {
    const { readBy } = draft
    if (this.isRef(readBy, given)) {
      this.readRef(draft, this.identifiers.entityId(given), cell)
      return
    }
    if (given === null || given === undefined || (given instanceof Data && given.value === null)) {
      const { name } = draft.attribute
      const message = `:${name} can't have the value ${show(given)}. To remove a value, retract it.`
      throw new VarveError('INVALID_VALUE', message, { attribute: name, value: given })
    }
    const value = this.coerce(readBy, given) ?? this.widenFor(draft, this.untyped(draft.attribute, given))
    draft.inference?.observe(value, given instanceof Data ? 'data' : undefined)
    // Such a long keeps a later fraction from widening the attribute to double.
    if (typeof value === 'bigint' && draft.stored?.inferred) this.typesOf(draft).observe(value)
    cell.setValue(value)
  }

  /** Sets `cell` to a ref that is being asserted. */
  readRef(draft: Draft, id: number, cell: Cell): void {
    const { type } = draft.attribute
    if (type !== 'ref' && type !== 'any') this.widenFor(draft, new Ref(id))
    draft.inference?.seen.add('ref')
    cell.setRef(id)
  }

  /**
   * A value that is being retracted or expected. It is read by the stored definition first, since retracting it may be
   * what allows a change of type, and it never widens the type.
   */
  readExisting({ attribute, stored, declared }: Draft, given: unknown): Value {
    const value =
      (stored && this.readBy(stored, given)) ?? (!stored || declared.type ? this.readBy(attribute, given) : undefined)
    if (value === undefined) throw mismatch(stored ?? attribute, given, 'any')
    return value
  }

  private readBy(attribute: Attribute, given: unknown): Value | undefined {
    return this.isRef(attribute, given) ? new Ref(this.identifiers.entityId(given)) : this.coerce(attribute, given)
  }

  private isRef({ type }: Attribute, given: unknown): boolean {
    if (given instanceof Ref) return type !== 'tuple'
    if (!this.rules.triples) return type === 'ref' && mayIdentify(given)
    return given instanceof Keyword && type !== 'keyword'
  }

  private coerce(attribute: Attribute, given: unknown): Value | undefined {
    if (attribute.type === 'ref') return undefined
    try {
      return coerce(attribute, given, this.identifiers)
    } catch (error) {
      throw naming(attribute, error)
    }
  }

  /** A value as an attribute of type `any` would hold it. */
  private untyped(attribute: Attribute, given: unknown): Value {
    return this.coerce(attribute.type === 'any' ? attribute : { ...attribute, type: 'any' }, given) ?? null
  }

  /** Widens an attribute to hold a value, or refuses the value. */
  private widenFor(draft: Draft, value: Value): Value {
    const { attribute } = draft
    if (attribute.type === 'any' && value !== null) return value
    const inference = this.typesOf(draft)
    inference.observe(value)
    const isToDouble = attribute.type === 'long' && inference.type === 'double'
    const type = isToDouble ? 'double' : 'any'
    const mayWiden = attribute.inferred && !('type' in draft.declared) && (isToDouble || this.rules.isImport)
    if (!mayWiden || value === null) throw mismatch(attribute, value, type)
    this.drafts.widenType(draft, type)
    return value
  }

  private typesOf(draft: Draft): TypeInference {
    this.needs ??= new Map()
    const inference = this.needs.get(draft) ?? this.storedTypes(draft.attribute)
    this.needs.set(draft, inference)
    return inference
  }

  /** What an attribute's stored values need. Of longs, only those beyond 2^53 matter. */
  private storedTypes({ id, type }: Attribute): TypeInference {
    const inference = new TypeInference()
    inference.seen.add(type)
    for (const [least, greatest] of type === 'long' ? OUTSIDE_DOUBLES : []) {
      const scan = this.view.borrow('avet').between(id, least, greatest)
      if (scan.next()) inference.observe(scan.rows.value(scan.from))
    }
    return inference
  }
}

const OUTSIDE_DOUBLES = [
  [-Infinity, -(2 ** 53)],
  [2 ** 53, Infinity],
]

/** Adds the attribute to an error about a value. */
function naming({ name }: Attribute, error: unknown): unknown {
  if (!(error instanceof VarveError) || 'attribute' in error.data) return error
  return new VarveError(error.code, `For :${name}: ${error.message}`, { ...error.data, attribute: name })
}

function mismatch(attribute: Attribute, value: unknown, wider: ValueType): VarveError {
  const { name, type, tupleType, tupleTypes, tupleAttrs } = attribute
  const data = { attribute: name, value, type }
  if (type === 'long' && Number.isInteger(value)) {
    const message = `:${name} is a long, and ${show(value)} is too large to be exact as a number. Give a bigint.`
    return new VarveError('INVALID_VALUE', message, data)
  }
  const slots = tupleType ?? (tupleTypes ?? tupleAttrs)?.join(', ')
  const found = value instanceof Ref ? 'an entity' : `${show(value)} (${typeOf(value as Value)})`
  const transaction = alteration(attribute, `:db/valueType :db.type/${wider}`)
  const remedy = slots ? `Give an array of ${slots}.` : `Convert the value, or first transact ${transaction}`
  return new VarveError('TYPE_MISMATCH', `:${name} has type ${type}, and can't hold ${found}. ${remedy}`, {
    ...data,
    transaction,
  })
}
