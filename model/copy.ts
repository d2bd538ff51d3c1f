// Values cross the database's edge by copy, so that no object a user holds is one that the database holds.
import { types } from 'node:util'
import { VarveError } from './errors.js'
import { checkName, checkText, Keyword, Sym } from './keyword.js'
import { checkLimit, limitOf } from './limits.js'
import { Literal } from './literal.js'
import { checkSize, markedBy, ownSize, type Scale } from './measure.js'
import { distinctBy } from './value-map.js'
import { Data, isPlainObject, List, Ref, setOwn, show, Uuid, type Value } from './values.js'

const LARGEST_BIGINT = 10n ** BigInt(limitOf('numberDigits'))

const VALUE_SIZE: Scale = { size: 'valueSize', depth: 'valueNesting', weightOf: ownSize, marked: markedBy }

/** Refuses a value that is too large or too deep, or that contains itself. */
export function checkValueSize(value: unknown): void {
  checkSize(value, VALUE_SIZE)
}

/** Checks a user's value and copies it. Throws `INVALID_VALUE` or `LIMIT` for what a database can't hold. */
export function copyIn(value: unknown): Value {
  if (value instanceof Data) return copyIn(value.value) // The marker is no part of the value's size.
  if (typeof value === 'string') checkLimit('valueSize', value.length)
  else if (typeof value === 'object' && !(value instanceof Keyword || value instanceof Date)) checkValueSize(value)
  return copy(value)
}

function refuse(value: unknown, reason: string): never {
  throw new VarveError('INVALID_VALUE', `${show(value)} can't be stored: ${reason}.`, { value })
}

function copy(value: unknown): Value {
  switch (typeof value) {
    case 'string':
      checkText(value)
      return value
    case 'number':
      return Number.isNaN(value) ? refuse(value, 'it is not a number') : value + 0
    case 'bigint':
      if (value >= LARGEST_BIGINT || -value >= LARGEST_BIGINT) checkLimit('numberDigits', Infinity)
      return value
    case 'boolean':
      return value
    case 'object':
      return value === null ? null : copyObject(value)
    default:
      return refuse(value, `a value is never ${value === undefined ? 'undefined' : `a ${typeof value}`}`)
  }
}

function copyObject(value: object): Value {
  if (value instanceof Keyword || value instanceof Sym || value instanceof Uuid || value instanceof Literal)
    return value
  if (Array.isArray(value)) return (value instanceof List ? List : Array).from(value, copy)
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? refuse(value, 'it is no time') : new Date(value)
  if (types.isUint8Array(value)) return new Uint8Array(value)
  if (value instanceof Ref) {
    const isId = Number.isSafeInteger(value.id) && value.id > 0
    return isId ? new Ref(value.id) : refuse(value, 'a ref inside a nested value must hold an entity id')
  }
  if (value instanceof Data) return copy(value.value)
  if (types.isSet(value)) return new Set(distinctBy(Array.from(value, copy), (item) => item))
  if (types.isMap(value)) {
    const entries = Array.from(value, ([key, item]): [Value, Value] => [copy(key), copy(item)])
    return new Map(distinctBy(entries, ([key]) => key))
  }
  if (!isPlainObject(value)) {
    refuse(
      value,
      'db/id' in value ? "give an entity as its id, e['db/id']" : 'only plain objects, arrays, Map and Set nest',
    )
  }
  const object: Record<string, Value> = {}
  for (const [key, item] of Object.entries(value)) {
    if (item === undefined) continue
    checkName(key) // In EDN it is a keyword.
    setOwn(object, key, copy(item))
  }
  return object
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

/** V8 makes a shorter string a copy anyway. */
const SHORTEST_SLICE = 13

/** A copy of a string that may be a slice, as a parser's are. A slice keeps its whole source, and is slow to compare. */
export function detachedString(text: string): string {
  if (text.length < SHORTEST_SLICE) return text
  const joined = text[0] + text.slice(1)
  joined.charCodeAt(0) // Reading a joined string is what makes V8 copy it.
  return joined
}
