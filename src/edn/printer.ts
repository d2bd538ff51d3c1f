import { types } from 'node:util'
import { VarveError } from '../../model/errors.js'
import { Keyword, Sym } from '../../model/keyword.js'
import { checkLimit } from '../../model/limits.js'
import { Literal, XSD_ANY_URI, XSD_DECIMAL } from '../../model/literal.js'
import { Data, isPlainObject, List, Ref, show, Uuid } from '../../model/values.js'
import { isIri, isKeywordName, isSymbolName } from './syntax.js'
import { Edn, Spliced } from './template.js'

/** Writes a value as EDN that `parseEdn` reads back as an equal one. */
export function printEdn(value: unknown): string {
  return print(value, [])
}

function print(value: unknown, ancestors: unknown[]): string {
  if (typeof value === 'string') return quote(value)
  if (typeof value === 'number') return printNumber(value)
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? `${value}N` : printLarge(value)
  if (typeof value === 'boolean') return String(value)
  if (value === null || value === undefined) return 'nil'
  if (value instanceof Keyword) return printKeyword(value.name)
  if (value instanceof Sym) return isSymbolName(value.name) ? value.name : `#sym ${quote(value.name)}`
  if (value instanceof Uuid) return `#uuid "${value.value}"`
  if (value instanceof Literal) return printLiteral(value)
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return `#inst "${value.toISOString()}"`
  if (types.isUint8Array(value)) return `#bytes "${Buffer.from(value).toString('base64')}"`
  if (ancestors.includes(value)) throw new VarveError('INVALID_VALUE', "A value that contains itself can't be printed.")
  checkLimit('nesting', ancestors.push(value))
  const text = printNested(value, (item) => print(item, ancestors))
  ancestors.pop()
  return text
}

function printNested(value: unknown, inner: (item: unknown) => string): string {
  if (value instanceof List) return `(${value.map(inner).join(' ')})`
  if (Array.isArray(value)) return `[${Array.from(value, inner).join(' ')}]`
  if (types.isSet(value)) return `#{${Array.from(value, inner).join(' ')}}`
  if (types.isMap(value)) return `{${Array.from(value, ([key, item]) => `${inner(key)} ${inner(item)}`).join(', ')}}`
  if (value instanceof Ref) return `#ref ${inner(value.id)}`
  if (value instanceof Data) return `#data ${inner(value.value)}`
  if (value instanceof Edn) return inner(value.form)
  if (value instanceof Spliced) return inner(value.value)
  if (!isPlainObject(value)) throw new VarveError('INVALID_VALUE', `${show(value)} has no form in EDN.`, { value })
  const entries = Object.entries(value).filter(([, item]) => item !== undefined)
  return `{${entries.map(([key, item]) => `${printKeyword(key)} ${inner(item)}`).join(', ')}}`
}

/** JSON's escapes are EDN's too. It leaves out the controls that a terminal might obey, so they are added. */
function quote(text: string): string {
  return JSON.stringify(text).replace(
    /\p{Cc}/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

function printNumber(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? '##NaN' : value > 0 ? '##Inf' : '##-Inf'
  // Written out in full, it would read back as an exact integer.
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value)
}

function printLarge(value: bigint): string {
  return BigInt.asIntN(64, value) === value ? String(value) : `${value}N`
}

function printKeyword(name: string): string {
  if (isIri(name)) return `#iri ${quote(name)}`
  return isKeywordName(name) ? `:${name}` : `#kw ${quote(name)}`
}

function printLiteral({ value, language, datatype }: Literal): string {
  if (language) return `#voc/lstr ${quote(`${value}@${language}`)}`
  if (datatype === XSD_ANY_URI) return `#uri ${quote(value)}`
  if (datatype === XSD_DECIMAL && /^[+-]?\d+(\.\d*)?$/.test(value)) return `${value}M`
  return `#literal [${quote(value)} ${quote(datatype)}]`
}
