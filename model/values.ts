import { inspect } from 'node:util'
import { VarveError } from './errors.js'
import type { Keyword, Sym } from './keyword.js'
import type { Literal } from './literal.js'

/** A UUID. Make one with `uuid`. */
export class Uuid {
  /** The UUID's text, in lower case. */
  readonly value: string
  declare private readonly isUuid: true

  /** @internal */
  constructor(value: string) {
    this.value = value
    Object.freeze(this)
  }

  /** The UUID's text. */
  toString(): string {
    return this.value
  }

  /** The UUID's text, which a uuid attribute reads back. */
  toJSON(): string {
    return this.value
  }

  /** @internal */
  [inspect.custom](): string {
    return `uuid('${this.value}')`
  }
}

/** The UUID with this text, such as the result of `crypto.randomUUID()`. */
export function uuid(value: string): Uuid {
  if (typeof value === 'string' && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)) {
    return new Uuid(value.toLowerCase())
  }
  throw new VarveError('INVALID_VALUE', `${show(value)} is not a UUID, which has 8-4-4-4-12 hex digits.`, { value })
}

/** A unique attribute and a value, which together identify an entity. */
export type LookupRef = readonly [attribute: string | Keyword, value: unknown]

/** An entity's id, its name (a keyword, or a string that starts with a colon), or a lookup ref. */
export type EntityId = number | Keyword | string | LookupRef

/** A reference to an entity, in a place that could also hold a number or a string. Make one with `ref`. */
export class Ref<Id extends EntityId = number> {
  /** The entity: always its id when read from a database. */
  readonly id: Id
  declare private readonly isRef: true

  /** @internal */
  constructor(id: Id) {
    this.id = id
  }

  /** @internal */
  [inspect.custom](): string {
    return `ref(${inspect(this.id)})`
  }
}

/** Marks a tempid or an entity identifier as a ref, where no attribute says that it is one. */
export function ref<Id extends EntityId>(id: Id): Ref<Id> {
  return id instanceof Ref ? id : new Ref(id)
}

/** A nested value marked as one value. Make one with `data`. */
export class Data<T = unknown> {
  /** The value marked. */
  readonly value: T
  declare private readonly isData: true

  /** @internal */
  constructor(value: T) {
    this.value = value
  }

  /** @internal */
  [inspect.custom](): string {
    return `data(${inspect(this.value)})`
  }
}

/** Marks an array, object, `Map` or `Set` as one value, where it would otherwise be several, or an entity. */
export function data<T>(value: T): Data<T> {
  return value instanceof Data ? value : new Data(value)
}

/** An EDN list, `(a b)`, as opposed to a vector. It equals an array with the same items. */
export class List<T = unknown> extends Array<T> {
  /** @internal */
  static override get [Symbol.species](): ArrayConstructor {
    return Array
  }
}

/** Anything that a datom can hold. `null` stands only inside a tuple or a nested value. */
export type Value =
  | string
  | number
  | bigint
  | boolean
  | null
  | Date
  | Keyword
  | Sym
  | Uuid
  | Literal
  | Uint8Array
  | Ref
  | Value[]
  | Set<Value>
  | Map<Value, Value>
  | { [key: string]: Value }

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  // The last test admits objects of another realm, such as a test runner's sandbox.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** Sets an own key, even if it is `__proto__`. */
export function setOwn<T>(object: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') object[key] = value
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
}

/** As `String`, which throws for an object that has no `toString`, or whose `toString` is data. */
export function stringOf(value: unknown): string {
  return isPlainObject(value) || Array.isArray(value) ? show(value) : String(value)
}

/** A value in a few words, for an error message. */
export function show(value: unknown): string {
  const text = inspect(value, {
    depth: 3,
    maxArrayLength: 8,
    maxStringLength: 80,
    breakLength: Infinity,
    compact: true,
  })
  return text.length > 240 ? `${text.slice(0, 240).toWellFormed()}…` : text
}
