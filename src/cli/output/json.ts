// Values as JSON. Where JSON has no such type, the content is kept in a form that no JSON reader rounds or drops.
import { Literal, Ref } from '../../index.js'
import { escapeLine } from './escape.js'

/** One JSON value, with each item of a list on a line of its own. */
export function* jsonLines(value: unknown): Generator<string> {
  if (isSequence(value)) yield* bracketed(value, jsonOf, ',')
  else yield jsonOf(value)
}

/** An array, or the lazy stand-in for one. */
export function isSequence(value: unknown): value is Iterable<unknown> {
  return (
    Array.isArray(value) || (typeof value === 'object' && value !== null && Symbol.iterator in value && 'next' in value)
  )
}

/** The items in square brackets, one to a line, read as they are needed. */
export function* bracketed(items: Iterable<unknown>, textOf: (item: unknown) => string, comma = ''): Generator<string> {
  let line: string | undefined
  for (const item of items) {
    if (line !== undefined) yield line + comma
    line = (line === undefined ? '[' : ' ') + textOf(item)
  }
  yield `${line ?? '['}]`
}

function jsonOf(value: unknown): string {
  return escapeLine(
    JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString('base64') : representable(converted)
    }),
  )
}

/** Dates, keywords, symbols and UUIDs have made themselves strings by now. */
function representable(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value)
  if (value instanceof Set || value instanceof Map) return [...value]
  if (value instanceof Ref) return { 'db/id': value.id }
  if (value instanceof Literal) {
    return value.language
      ? { value: value.value, language: value.language }
      : { value: value.value, datatype: value.datatype }
  }
  return value
}
