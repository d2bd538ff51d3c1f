// Functions of collections, of kinds and of truth.
import { Keyword, keywordNamed, nameOf, Sym } from '../../../model/keyword.js'
import { checkLimit } from '../../../model/limits.js'
import { Literal } from '../../../model/literal.js'
import { compareValues, Rank, rankOf } from '../../../model/order.js'
import { ValueMap } from '../../../model/value-map.js'
import { isPlainObject, Ref, Uuid, type Value } from '../../../model/values.js'
import { type BuiltIn, builtIn, keepingRefs } from './built-in.js'

/** What a collection holds. A map holds pairs. */
export function itemsOf(value: unknown): Value[] | undefined {
  if (Array.isArray(value)) return value
  if (value instanceof Set || value instanceof Map) return [...value]
  return isPlainObject(value)
    ? Object.entries(value).map(([key, item]) => [keywordNamed(key), item as Value])
    : undefined
}

/** Clojure's truth: all but nil and false. */
export function isTruthy(value: unknown): boolean {
  return value !== undefined && value !== null && value !== false
}

const contents = new WeakMap<object, ValueMap<Value>>()

/** What a collection has under a key, which is compared by content. A set has its members under themselves. */
function lookUp(collection: Value, key: Value): Value | undefined {
  if (Array.isArray(collection) || typeof collection === 'string') {
    return Number.isInteger(key) ? collection[key as number] : undefined
  }
  if (isPlainObject(collection)) {
    const name = typeof key === 'string' || key instanceof Keyword ? nameOf(key) : undefined
    return name !== undefined && Object.hasOwn(collection, name) ? (collection[name] as Value) : undefined
  }
  if (!(collection instanceof Set || collection instanceof Map)) return undefined
  let content = contents.get(collection)
  if (!content) {
    content = new ValueMap()
    for (const [name, item] of collection.entries()) content.set(name, item)
    contents.set(collection, content)
  }
  const found = content.get(key)
  return found === undefined && typeof key === 'number' ? content.get(new Ref(key)) : found
}

function get(collection: Value, key: Value, fallback?: Value): Value | undefined {
  const found = lookUp(collection, key)
  return found === undefined ? fallback : found
}

function count(value: Value): number | undefined {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length
  if (value instanceof Set || value instanceof Map) return value.size
  return value === null ? 0 : value instanceof Literal ? value.value.length : itemsOf(value)?.length
}

const BYTES_PER_ITEM = 8

/** A list whose length a query chose. It is held to the limit on one value. */
export function listOf(length: number, item: (i: number) => Value): Value[] {
  checkLimit('valueSize', length * BYTES_PER_ITEM, `Each item of a list takes ${BYTES_PER_ITEM}.`)
  return Array.from({ length }, (_, i) => item(i))
}

function range(...args: Value[]): Value | undefined {
  if (!args.every((arg) => typeof arg === 'number')) return undefined
  const [start, end, step = 1] = args.length === 1 ? [0, args[0]] : args
  const length = start === end ? 0 : Math.max(0, Math.ceil((end - start) / step))
  return Number.isNaN(length) ? undefined : listOf(length, (i) => start + i * step)
}

/** The least or the greatest of values of one kind. */
function extreme(sign: number): BuiltIn {
  return keepingRefs(1, Infinity, (...args) => {
    if (args.some((arg) => rankOf(arg) !== rankOf(args[0]))) return undefined
    return args.reduce((best, arg) => (sign * compareValues(arg, best) > 0 ? arg : best))
  })
}

function test(holds: (value: Value) => boolean): BuiltIn {
  return builtIn(1, 1, holds)
}

const identity = keepingRefs(1, 1, (value) => value)
const tuple = keepingRefs(0, Infinity, (...items) => items)
const isInteger = test((value) => typeof value === 'bigint' || Number.isInteger(value))

export const COLLECTION_FUNCTIONS: Record<string, BuiltIn> = {
  identity,
  ground: identity,
  tuple,
  vector: tuple,
  list: tuple,
  untuple: keepingRefs(1, 1, (value) => (Array.isArray(value) ? value : undefined)),
  get: builtIn(2, 3, get),
  'get-in': builtIn(2, 3, (collection, path, fallback) => {
    if (!Array.isArray(path)) return undefined
    return path.reduce((inner: Value, key) => lookUp(inner, key) ?? null, collection) ?? fallback
  }),
  nth: builtIn(2, 3, (items, index, fallback) =>
    Array.isArray(items) || typeof items === 'string' ? get(items, index, fallback) : undefined,
  ),
  first: builtIn(1, 1, (items) => (typeof items === 'string' ? items : itemsOf(items))?.[0]),
  second: builtIn(1, 1, (items) => (typeof items === 'string' ? items : itemsOf(items))?.[1]),
  last: builtIn(1, 1, (items) => (typeof items === 'string' ? items : itemsOf(items))?.at(-1)),
  count: builtIn(1, 1, count),
  'empty?': test((value) => count(value) === 0),
  'not-empty': builtIn(1, 1, (value) => (count(value) ? value : undefined)),
  'contains?': builtIn(2, 2, (collection, key) => lookUp(collection, key) !== undefined),
  range: builtIn(1, 3, range),
  min: extreme(-1),
  max: extreme(1),
  compare: keepingRefs(2, 2, (x, y) => Math.sign(compareValues(x, y))),
  not: test((value) => !isTruthy(value)),
  and: keepingRefs(1, Infinity, (...args) => args.find((arg, i) => !isTruthy(arg) || i === args.length - 1)),
  or: keepingRefs(1, Infinity, (...args) => args.find(isTruthy) ?? args.at(-1)),
  if: keepingRefs(2, 3, (condition, then, otherwise) => (isTruthy(condition) ? then : otherwise)),
  'nil?': test((value) => value === null),
  'some?': test((value) => value !== null),
  'true?': test((value) => value === true),
  'false?': test((value) => value === false),
  'boolean?': test((value) => typeof value === 'boolean'),
  'string?': test((value) => typeof value === 'string'),
  'number?': test((value) => rankOf(value) === Rank.number),
  'int?': isInteger,
  'integer?': isInteger,
  'keyword?': test((value) => value instanceof Keyword),
  'symbol?': test((value) => value instanceof Sym),
  'inst?': test((value) => rankOf(value) === Rank.instant),
  'uuid?': test((value) => value instanceof Uuid),
  'vector?': test(Array.isArray),
  'ref?': keepingRefs(1, 1, (value) => value instanceof Ref),
}
