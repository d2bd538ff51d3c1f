// What every data set has, so that one set of workloads serves them all.
import type { TxForm } from 'varve'

export type Scalar = string | number

/** An entity map. Its `db/id` is a tempid, and so is each value of a ref attribute. */
export type Entity = { 'db/id': string; [attribute: string]: Scalar | Scalar[] }

export interface Attribute {
  /** Its namespace is the kind of entity that has it. */
  name: string
  type: 'string' | 'long' | 'double' | 'ref'
  many?: boolean
  unique?: boolean
  /** For a ref, the kind of entity that it points to. */
  to?: string
}

/** The parts that attributes play in the queries. A graph has nodes, which have parents and tags. */
export interface Roles {
  /** An integer of a node, which many nodes share. */
  number: string
  /** A sentence about a node. */
  text: string
  /** Refs from a node to nodes, without a cycle. */
  parent: string
  /** Refs from a node to tags. */
  tag: string
  /** The unique name of a tag. */
  tagName: string
  /** The refs of a triangle: from a to b, from b to c, and from a to c. */
  triangle: [string, string, string]
  /** Bounds for `number`, the first inclusive and the second not. */
  range: [number, number]
  /** The key of a node that has many descendants. */
  root: string
}

export interface Dataset {
  title: string
  attributes: Attribute[]
  /** The unique string attribute of a node. */
  key: string
  /** Absent where the shape of the data is not known. */
  roles?: Roles
  /** Made as they are read, the same each time. */
  entities(): Iterable<Entity>
}

export function kindOf(attribute: string): string {
  return attribute.slice(0, attribute.indexOf('/'))
}

/** The attributes that the queries use, as an engine writes them. `ab`, `bc` and `ac` are the triangle's. */
export function spelled<T>(key: string, roles: Roles, spell: (attribute: string) => T) {
  const [ab, bc, ac] = roles.triangle.map(spell)
  const [number, parent, tag, tagName] = [roles.number, roles.parent, roles.tag, roles.tagName].map(spell)
  return { key: spell(key), number, parent, tag, tagName, ab, bc, ac }
}

export function valuesOf(value: Scalar | Scalar[] | undefined): Scalar[] {
  return Array.isArray(value) ? value : value === undefined ? [] : [value]
}

/** The transaction that declares the attributes. */
export function schemaOf(attributes: readonly Attribute[]): TxForm[] {
  return attributes.map(({ name, type, many, unique }) => ({
    'db/ident': `:${name}`,
    'db/valueType': `:db.type/${type}`,
    'db/cardinality': `:db.cardinality/${many ? 'many' : 'one'}`,
    'db/unique': unique ? ':db.unique/identity' : undefined,
  }))
}
