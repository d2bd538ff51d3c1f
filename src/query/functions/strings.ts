// Functions of text and names.
import { Keyword, kw, Sym, sym } from '../../../model/keyword.js'
import { checkLimit } from '../../../model/limits.js'
import { Literal, XSD } from '../../../model/literal.js'
import { Ref, Uuid, type Value } from '../../../model/values.js'
import { printEdn } from '../../edn/printer.js'
import { Opaque } from '../run/terms.js'
import { type BuiltIn, builtIn } from './built-in.js'
import { itemsOf } from './collections.js'
import { type Match, patternOf, regexOf } from './regex.js'

/** The text of a string, or of a literal such as `"chat"@fr`. */
function textIn(value: Value): string | undefined {
  return typeof value === 'string' ? value : value instanceof Literal ? value.value : undefined
}

/** A function whose first argument is text. */
function onText(least: number, most: number, apply: (text: string, ...rest: Value[]) => Value | undefined): BuiltIn {
  return builtIn(least, most, (first, ...rest) => {
    const text = textIn(first)
    return text === undefined ? undefined : apply(text, ...rest)
  })
}

function onTwoTexts(apply: (text: string, part: string) => Value | undefined): BuiltIn {
  return builtIn(2, 2, (first, second) => {
    const text = textIn(first)
    const part = textIn(second)
    return text === undefined || part === undefined ? undefined : apply(text, part)
  })
}

function searching(search: (text: string, part: string, from?: number) => number): BuiltIn {
  return onText(2, 3, (text, part, from) => {
    if (typeof part !== 'string' || (from !== undefined && typeof from !== 'number')) return undefined
    const at = search(text, part, from)
    return at < 0 ? undefined : at
  })
}

function str(value: Value): string {
  if (value === null) return ''
  if (value instanceof Date) return value.toISOString()
  if (value instanceof Ref) return String(value.id)
  const hasText = value instanceof Keyword || value instanceof Sym || value instanceof Uuid || value instanceof Literal
  return typeof value !== 'object' || hasText ? String(value) : printEdn(value)
}

/** Checks the size before the string is made. */
function joined(parts: Iterable<string>, separator = ''): string {
  const kept: string[] = []
  let size = -separator.length
  for (const part of parts) {
    size += part.length + separator.length
    checkLimit('valueSize', size)
    kept.push(part)
  }
  return kept.join(separator)
}

function subs(text: string, start: Value, end: Value = text.length): string | undefined {
  if (typeof start !== 'number' || typeof end !== 'number' || !Number.isInteger(start) || !Number.isInteger(end)) return
  return start >= 0 && start <= end && end <= text.length ? text.slice(start, end) : undefined
}

/** The whole match, or with groups a vector of it and them, as in Clojure. */
function groupsOf(match: Match | undefined): Value | undefined {
  return match && (match.groups.length === 1 ? match.groups[0] : match.groups)
}

function* pieces(text: string, matches: Iterable<Match>, between?: (match: Match) => string): Generator<string> {
  let at = 0
  for (const match of matches) {
    if (!between && match.end === 0) continue
    yield text.slice(at, match.start)
    if (between) yield between(match)
    at = match.end
  }
  yield text.slice(at)
}

function split(text: string, pattern: Value): Value | undefined {
  const regex = regexOf(pattern)
  const parts = regex && [...pieces(text, regex.all(text))]
  while (parts && parts.length > 1 && parts.at(-1) === '') parts.pop()
  return parts
}

/** A string is replaced as it is. The result of `re-pattern` is a regular expression, and `$1` is then a group. */
function replace(text: string, pattern: Value, replacement: Value): Value | undefined {
  if (typeof replacement !== 'string') return undefined
  if (typeof pattern === 'string') return joined(text.split(pattern), replacement)
  const expand = ({ groups }: Match): string =>
    joined(replacement.split(/\$(\d)/).map((part, i) => (i % 2 ? (groups[Number(part)] ?? '') : part)))
  const regex = regexOf(pattern)
  return regex && joined(pieces(text, regex.all(text), expand))
}

function matching(apply: (regex: NonNullable<ReturnType<typeof regexOf>>, text: string) => Value | undefined): BuiltIn {
  return builtIn(2, 2, (pattern, value) => {
    const regex = regexOf(pattern)
    const text = textIn(value)
    return regex && text !== undefined ? apply(regex, text) : undefined
  })
}

/** A name's namespace, if it has one, and the rest. */
function nameParts(value: Value): [string | undefined, string] | undefined {
  if (!(value instanceof Keyword || value instanceof Sym)) return undefined
  const slash = value.name.indexOf('/')
  return slash > 0 ? [value.name.slice(0, slash), value.name.slice(slash + 1)] : [undefined, value.name]
}

function naming(make: (name: string) => Value): BuiltIn {
  return builtIn(1, 2, (...args) => {
    const parts = args.map((arg) => (arg instanceof Keyword || arg instanceof Sym ? arg.name : textIn(arg)))
    return parts.includes(undefined) ? undefined : make(parts.join('/'))
  })
}

/** The datatype that RDF export gives a value. */
function datatype(value: Value): string | undefined {
  if (value instanceof Literal) return value.datatype
  if (typeof value === 'string' || typeof value === 'boolean') return XSD + typeof value
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return `${XSD}integer`
  if (typeof value === 'number') return `${XSD}double`
  if (value instanceof Uint8Array) return `${XSD}base64Binary`
  return value instanceof Date ? `${XSD}dateTime` : undefined
}

export const STRING_FUNCTIONS: Record<string, BuiltIn> = {
  str: builtIn(0, Infinity, (...args) =>
    args.some((arg) => arg instanceof Opaque) ? undefined : joined(args.map(str)),
  ),
  subs: onText(2, 3, subs),
  'starts-with?': onTwoTexts((text, part) => text.startsWith(part)),
  'ends-with?': onTwoTexts((text, part) => text.endsWith(part)),
  'includes?': onTwoTexts((text, part) => text.includes(part)),
  'index-of': searching((text, part, from) => text.indexOf(part, from)),
  'last-index-of': searching((text, part, from) => text.lastIndexOf(part, from)),
  'blank?': builtIn(1, 1, (value) => value === null || textIn(value)?.trim() === ''),
  'lower-case': onText(1, 1, (text) => text.toLowerCase()),
  'upper-case': onText(1, 1, (text) => text.toUpperCase()),
  capitalize: onText(1, 1, (text) => text.toLowerCase().replace(/^./u, (first) => first.toUpperCase())),
  trim: onText(1, 1, (text) => text.trim()),
  triml: onText(1, 1, (text) => text.trimStart()),
  trimr: onText(1, 1, (text) => text.trimEnd()),
  split: onText(2, 2, split),
  'split-lines': onText(1, 1, (text) => split(text, '\\r?\\n')),
  replace: onText(3, 3, replace),
  join: builtIn(1, 2, (...args) => {
    const items = itemsOf(args[args.length - 1])
    return items && joined(items.map(str), args.length === 2 ? str(args[0]) : '')
  }),
  'parse-long': onText(1, 1, (text) => {
    if (!/^[+-]?\d{1,19}$/.test(text)) return undefined
    return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)
  }),
  'parse-double': onText(1, 1, (text) => (/^[\d.e+-]+$/i.test(text) && !Number.isNaN(+text) ? +text : undefined)),
  're-pattern': builtIn(1, 1, patternOf),
  're-find': matching((regex, text) => groupsOf(regex.first(text))),
  're-matches': matching((regex, text) => groupsOf(regex.whole(text))),
  're-seq': matching((regex, text) => {
    const found = Array.from(regex.all(text), (match) => groupsOf(match) as Value)
    return found.length ? found : undefined
  }),
  name: builtIn(1, 1, (value) => (typeof value === 'string' ? value : nameParts(value)?.[1])),
  namespace: builtIn(1, 1, (value) => nameParts(value)?.[0]),
  keyword: naming(kw),
  symbol: naming(sym),
  lang: builtIn(1, 1, (value) => (textIn(value) === undefined ? undefined : ((value as Literal).language ?? ''))),
  datatype: { ...builtIn(1, 1, datatype), keepsRefs: true },
}
