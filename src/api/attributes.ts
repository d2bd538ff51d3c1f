// The schema and its sizes, as users read them.
import { isBuiltIn } from '../../model/ids.js'
import type { Attribute, ValueType } from '../../schema/attribute.js'
import type { View } from '../db/view.js'

/** An attribute's definition, in plain strings. */
export interface AttributeInfo {
  /** The attribute's entity. */
  id: number
  /** Its name, such as `'book/year'`. */
  ident: string
  /** The type of its values. */
  type: ValueType
  /** How many values an entity may have. */
  cardinality: 'one' | 'many'
  /** Whether a value belongs to one entity, and if so whether asserting it upserts (`'identity'`). */
  unique: 'identity' | 'value' | undefined
  /** Whether its values are parts of their entity, and are retracted with it. */
  component: boolean
  /** Whether a write declared it by using it, so that it may still widen. */
  inferred: boolean
  /** Its `:db/doc`. */
  doc: string | undefined
  /** There if its text can be searched. */
  fulltext?: true
  /** For a tuple of any length, the type of its slots. */
  tupleType?: ValueType
  /** For a tuple of fixed length, the type of each slot. */
  tupleTypes?: ValueType[]
  /** For a composite tuple, the attributes from which it is derived. */
  tupleAttrs?: string[]
}

/** The size of a database value. */
export interface Stats {
  /** Its last transaction. */
  t: number
  /** How many datoms it has, without the built-in ones. */
  datoms: number
  /** How many of them each attribute has, for those that have any. */
  attributes: Record<string, number>
}

export function describeAttribute(attribute: Attribute): AttributeInfo {
  const { id, name, type, many, unique, component, inferred, doc, fulltext, tupleType, tupleTypes, tupleAttrs } =
    attribute
  return {
    id,
    ident: name,
    type,
    cardinality: many ? 'many' : 'one',
    unique,
    component,
    inferred,
    doc,
    ...(fulltext && { fulltext }),
    ...(tupleType && { tupleType }),
    ...(tupleTypes && { tupleTypes: [...tupleTypes] }),
    ...(tupleAttrs && { tupleAttrs: [...tupleAttrs] }),
  }
}

export function ownAttributes(view: View): Attribute[] {
  return [...view.schema.attributes.values()].filter(({ id }) => !isBuiltIn(id)).sort((x, y) => x.id - y.id)
}

/** Exact, by counting runs of rows. Transaction 0 has the built-in datoms. */
export function statsOf(view: View): Stats {
  const scan = view.filtered(Math.max(view.since, 0), view.history).scan('aevt')
  const counts = [...view.schema.attributes.values()].map(({ id, name }): [string, number] => {
    let count = 0
    for (scan.match(undefined, id); scan.next(); ) count += scan.to - scan.from
    return [name, count]
  })
  const datoms = counts.reduce((sum, [, count]) => sum + count, 0)
  return { t: view.basis, datoms, attributes: Object.fromEntries(counts.filter(([, count]) => count > 0)) }
}
