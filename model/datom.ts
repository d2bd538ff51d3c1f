import type { Value } from './values.js'

/** One fact, asserted or retracted by one transaction. */
export interface Datom {
  /** The entity's id. */
  readonly e: number
  /** The attribute's name, such as `'book/title'`. */
  readonly a: string
  /** The value. A ref is an id, or `ref(id)` on an attribute of type `any`. */
  readonly v: Value
  /** The transaction's entity. */
  readonly tx: number
  /** True for an assertion, false for a retraction. */
  readonly added: boolean
}

/** Datoms that are read only when they are asked for, since a transaction can be any size. */
export interface Datoms extends Iterable<Datom> {
  /** How many there are. */
  readonly size: number
  /** Reads them all. */
  toArray(): Datom[]
}
