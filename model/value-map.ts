import { exactDouble } from './denotation.js'
import { Keyword, Sym } from './keyword.js'
import { Literal } from './literal.js'
import { rankOf } from './order.js'
import { Data, Ref, Uuid, type Value } from './values.js'

/** Text that two values share exactly when they are equal. */
export function fingerprint(value: Value): string {
  if (typeof value === 'string') return `"${value.length}:${value}`
  if (typeof value === 'number' && !Number.isSafeInteger(value) && Number.isInteger(value)) return `${BigInt(value)}`
  if (typeof value !== 'object' || value === null) return `${value}`
  if (value instanceof Ref) return `#${fingerprint(value.id)}`
  if (value instanceof Date) return `@${value.getTime()}`
  if (value instanceof Keyword) return `:${fingerprint(value.name)}`
  if (value instanceof Sym) return `'${fingerprint(value.name)}`
  if (value instanceof Uuid) return `u${value.value}`
  if (value instanceof Literal) return `^${fingerprint([value.value, value.datatype, value.language ?? ''])}`
  if (value instanceof Uint8Array) return `b${Buffer.from(value).toString('base64')}`
  if (Array.isArray(value)) return `[${value.map(fingerprint).join(' ')}]`
  if (value instanceof Data) return fingerprint(value.value as Value)
  const items: Value[] = value instanceof Set || value instanceof Map ? [...value] : Object.entries(value)
  return `{${rankOf(value)} ${items.map(fingerprint).sort().join(' ')}}`
}

/** The items, without those whose key has the content of an earlier one's. */
export function distinctBy<T>(items: T[], keyOf: (item: T) => Value): T[] {
  if (items.length < 2) return items
  const seen = new ValueMap<true>()
  return items.filter((item) => {
    const before = seen.size
    seen.set(keyOf(item), true)
    return seen.size > before
  })
}

/** A map whose keys are equal by content. */
export class ValueMap<T> {
  /** Strings, numbers and booleans are their own keys. */
  private readonly plain = new Map<Value, T>()
  private readonly others = new Map<string, T>()

  get size(): number {
    return this.plain.size + this.others.size
  }

  get(key: Value): T | undefined {
    const plain = plainKey(key)
    return plain === undefined ? this.others.get(fingerprint(key)) : this.plain.get(plain)
  }

  set(key: Value, value: T): void {
    const plain = plainKey(key)
    if (plain === undefined) this.others.set(fingerprint(key), value)
    else this.plain.set(plain, value)
  }
}

function plainKey(key: Value): Value | undefined {
  if (typeof key === 'object') return undefined
  return typeof key === 'bigint' ? (exactDouble(key) ?? key) : key
}
