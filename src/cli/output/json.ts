// Values as JSON. Where JSON has no such type, the content is kept in a form that no JSON reader rounds or drops.
import { Keyword, Literal, Ref, Sym, Uuid } from '../../index.js'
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

/** An array or object that is being written. */
interface Open {
  readonly members: Iterator<[key: string | number, value: unknown]>
  readonly closer: string
}

/** It keeps its own stack, since a recursive pull can nest deeper than `JSON.stringify` can go. */
function jsonOf(root: unknown): string {
  const stack: Open[] = []
  const start = (value: unknown): string => {
    const plain = plainOf(value)
    if (Array.isArray(plain)) stack.push({ members: plain.entries(), closer: ']' })
    else if (typeof plain === 'object' && plain !== null) stack.push({ members: definedEntries(plain), closer: '}' })
    else return JSON.stringify(plain ?? null)
    return Array.isArray(plain) ? '[' : '{'
  }
  let last = start(root)
  let text = last
  for (let open = stack.at(-1); open; open = stack.at(-1)) {
    const { done, value: member } = open.members.next()
    if (done) stack.pop()
    else
      text += (last === '[' || last === '{' ? '' : ',') + (open.closer === '}' ? `${JSON.stringify(member[0])}:` : '')
    last = done ? open.closer : start(member[1])
    text += last
  }
  return escapeLine(text)
}

function definedEntries(object: object): Open['members'] {
  return Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .values()
}

/** A value as one of JSON's own kinds. What it holds may still be of others. */
function plainOf(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value)
  if (value instanceof Date || value instanceof Keyword || value instanceof Sym || value instanceof Uuid)
    return value.toJSON()
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (value instanceof Set || value instanceof Map) return [...value]
  if (value instanceof Ref) return { 'db/id': value.id }
  if (value instanceof Literal)
    return value.language
      ? { value: value.value, language: value.language }
      : { value: value.value, datatype: value.datatype }
  return value
}
