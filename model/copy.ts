// Values cross the database's edge by copy, so that no object a user holds is one that the database holds.
import { types } from 'node:util'
import { VarveError } from './errors.js'
import { checkText, Keyword, Sym } from './keyword.js'
import { checkLimit, limitOf } from './limits.js'
import { Literal } from './literal.js'
import { ValueMap } from './value-map.js'
import { Data, isPlainObject, List, Ref, setOwn, show, Uuid, type Value } from './values.js'

const LARGEST_BIGINT = 10n ** BigInt(limitOf('numberDigits'))

/** Checks a user's value and copies it. Throws `INVALID_VALUE` or `LIMIT` for what a database can't hold. */
export function copyIn(value: unknown): Value {
  if (typeof value === 'string') return checkedString(value)
  if (typeof value === 'number' && !Number.isNaN(value)) return value + 0
  return new Copier().copy(value)
}

function checkedString(text: string): string {
  checkLimit('valueSize', text.length)
  checkText(text)
  return text
}

function refuse(value: unknown, reason: string): never {
  throw new VarveError('INVALID_VALUE', `${show(value)} can't be stored: ${reason}.`, { value })
}

class Copier {
  private size = 0
  private readonly ancestors: unknown[] = []

  copy(value: unknown): Value {
    this.size += this.ancestors.length ? 1 : 0
    switch (typeof value) {
      case 'string':
        this.count(value.length)
        return checkedString(value)
      case 'number':
        return Number.isNaN(value) ? refuse(value, 'it is not a number') : value + 0
      case 'bigint':
        if (value >= LARGEST_BIGINT || -value >= LARGEST_BIGINT) checkLimit('numberDigits', Infinity)
        return value
      case 'boolean':
        return value
      case 'object':
        return value === null ? null : this.copyObject(value)
      default:
        return refuse(value, `a value is never ${value === undefined ? 'undefined' : `a ${typeof value}`}`)
    }
  }

  private count(size: number): void {
    this.size += size
    checkLimit('valueSize', this.size)
  }

  private copyObject(value: object): Value {
    if (value instanceof Keyword || value instanceof Sym || value instanceof Uuid || value instanceof Literal) {
      this.count(value.toString().length)
      return value
    }
    if (types.isDate(value)) return Number.isNaN(value.getTime()) ? refuse(value, 'it is no time') : new Date(value)
    if (types.isUint8Array(value)) {
      this.count(value.length)
      return new Uint8Array(value)
    }
    if (value instanceof Ref) {
      const isId = Number.isSafeInteger(value.id) && value.id > 0
      return isId ? new Ref(value.id) : refuse(value, 'a ref inside a nested value must hold an entity id')
    }
    if (value instanceof Data) return this.copy(value.value)
    if (this.ancestors.includes(value)) refuse(value, 'it contains itself')
    checkLimit('nesting', this.ancestors.push(value))
    const copy = this.copyCollection(value)
    this.ancestors.pop()
    this.count(0)
    return copy
  }

  private copyCollection(value: object): Value {
    if (Array.isArray(value)) {
      checkLimit('valueSize', this.size + value.length)
      return (value instanceof List ? List : Array).from(value, (item) => this.copy(item))
    }
    if (types.isSet(value)) return new Set(this.distinct(value.keys()).map(([, copy]) => copy))
    if (types.isMap(value)) {
      return new Map(this.distinct(value.keys()).map(([key, copy]) => [copy, this.copy(value.get(key))]))
    }
    if (!isPlainObject(value)) refuse(value, 'only plain objects, arrays, Map and Set nest')
    const copy: Record<string, Value> = {}
    for (const [key, item] of Object.entries(value)) {
      if (item !== undefined) setOwn(copy, this.copy(key) as string, this.copy(item))
    }
    return copy
  }

  /** Each key with its copy, without those that repeat an earlier one's content. */
  private distinct(keys: Iterable<unknown>): [unknown, Value][] {
    const seen = new ValueMap<true>()
    const pairs: [unknown, Value][] = []
    for (const key of keys) {
      const copy = this.copy(key)
      if (!seen.get(copy)) pairs.push([key, copy])
      seen.set(copy, true)
    }
    return pairs
  }
}

/** Copies whatever in a stored value could be changed. */
export function copyOut(value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value
  if (value instanceof Date) return new Date(value)
  if (value instanceof Ref) return new Ref(value.id)
  if (value instanceof Uint8Array) return new Uint8Array(value)
  if (Array.isArray(value)) return value instanceof List ? List.from(value, copyOut) : value.map(copyOut)
  if (value instanceof Set) return new Set(Array.from(value, copyOut))
  if (value instanceof Map) return new Map(Array.from(value, ([key, item]) => [copyOut(key), copyOut(item)]))
  const copy: Record<string, Value> = {}
  for (const [key, item] of Object.entries(value)) setOwn(copy, key, copyOut(item))
  return copy
}
