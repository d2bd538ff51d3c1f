// Values and RDF literals. Reading is defined by writing, so that an import never changes a term.

import { types } from 'node:util'
import type * as RDF from '@rdfjs/types'
import { DataFactory, type Literal as LiteralTerm } from 'rdf-data-factory'
import { limitOf } from '../../../model/limits.js'
import { XSD, XSD_STRING } from '../../../model/literal.js'
import { Keyword, Literal, literal, parseEdn, printEdn, Ref, type Value } from '../../index.js'
import { escapeIri, isIri, NEEDS_LANGUAGE } from '../core/iri.js'
import { DEFAULT_BASE } from '../core/names.js'

const XSD_INTEGER = `${XSD}integer`
const XSD_DOUBLE = `${XSD}double`

/** The datatype of the values that RDF has none for: UUIDs, symbols, tuples and nested data. */
const EDN = `${DEFAULT_BASE}edn`

/** A literal may have a datatype or a language that RDF can't write. That is percent-encoded under one of these. */
const ESCAPED_DATATYPE = `${DEFAULT_BASE}datatype:`
const ESCAPED_LANGUAGE = `${DEFAULT_BASE}language:`
const LANGUAGE_TAG = /^([a-zA-Z]+(?:-[a-zA-Z\d]+)*)(?:--(ltr|rtl))?$/

/** Keeps the case of a language tag, which is part of a value. */
class TermFactory extends DataFactory {
  override literal(value: string, kind?: string | RDF.NamedNode | RDF.DirectionalLanguage): LiteralTerm {
    const term = super.literal(value, kind)
    if (!term.language) return term
    return Object.assign(term, {
      language: typeof kind === 'string' ? kind : (kind as RDF.DirectionalLanguage).language,
    })
  }
}

/** No label in a file has a space, so none can be that of a blank node which a parser makes up. */
export const terms = new TermFactory({ blankNodePrefix: 'new ' })

/** The literal that an export writes for a value that is no entity or keyword. */
export function literalOf(value: Value): RDF.Literal {
  if (typeof value === 'string') return terms.literal(value)
  if (value instanceof Literal && value.language) {
    const [, language, direction] = LANGUAGE_TAG.exec(value.language) ?? []
    if (language) return terms.literal(value.value, { language, direction: direction as 'ltr' | 'rtl' | undefined })
  }
  const [text, datatype] = lexicalForm(value)
  return terms.literal(text, terms.namedNode(datatype))
}

function lexicalForm(value: Value): [text: string, datatype: string] {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return [String(value), XSD_INTEGER]
  if (typeof value === 'number') return [String(value).replace('Infinity', 'INF'), XSD_DOUBLE]
  if (typeof value === 'boolean') return [String(value), `${XSD}boolean`]
  if (value instanceof Literal) return [value.value, datatypeOf(value)]
  if (types.isUint8Array(value)) return [Buffer.from(value).toString('base64'), `${XSD}base64Binary`]
  if (types.isDate(value)) {
    const text = value.toISOString().replace(/^(?:\+|(-))0{0,2}/, '$1')
    return [text.replace('.000Z', 'Z'), `${XSD}dateTime`]
  }
  return [printEdn(value), EDN]
}

/** The IRI to write as the datatype of a literal that has no valid language tag. */
function datatypeOf({ language, datatype }: Literal): string {
  if (language) return ESCAPED_LANGUAGE + escapeIri(language)
  return isIri(datatype) && !NEEDS_LANGUAGE.test(datatype) ? datatype : ESCAPED_DATATYPE + escapeIri(datatype)
}

/** The literal whose datatype or language an export escapes as this IRI, if there is one. */
function unescaped(text: string, iri: string): Literal | undefined {
  const start = [ESCAPED_DATATYPE, ESCAPED_LANGUAGE].find((start) => iri.startsWith(start))
  if (!start) return undefined
  try {
    const kind = decodeURIComponent(iri.slice(start.length))
    const value = literal(text, start === ESCAPED_LANGUAGE ? { language: kind } : { datatype: kind })
    return literalOf(value).datatype.value === iri ? value : undefined
  } catch {
    return undefined // No export wrote it.
  }
}

/** By datatype, the native value that a text would be. Each may be lax, since its result is written again to check. */
const NATIVE = new Map<string, (text: string) => Value | undefined>([
  [XSD_INTEGER, readInteger],
  [XSD_DOUBLE, (text) => (text === 'NaN' ? undefined : Number(text.replace('INF', 'Infinity')))],
  [`${XSD}boolean`, (text) => text === 'true'],
  [`${XSD}base64Binary`, (text) => new Uint8Array(Buffer.from(text, 'base64'))],
  [`${XSD}dateTime`, readDateTime],
  [EDN, readEdn],
])

/** A native value exactly when an export would write the same term again, and otherwise a `Literal`. */
export function valueOfLiteral(term: RDF.Literal, datatype = term.datatype.value): Value {
  const { value: text, language, direction } = term
  if (language) return literal(text, { language: direction ? `${language}--${direction}` : language })
  return valueOfTyped(text, datatype)
}

/** Returns the function that reads the literals of one datatype. */
export function typedReader(datatype: string): (text: string) => Value {
  if (datatype !== XSD_INTEGER) return (text) => valueOfTyped(text, datatype)
  return (text) => (/^(?:0|-?[1-9]\d{0,14})$/.test(text) ? Number(text) : valueOfTyped(text, XSD_INTEGER))
}

function valueOfTyped(text: string, datatype: string): Value {
  if (datatype === XSD_STRING) return text
  const native = NATIVE.get(datatype)?.(text)
  if (native !== undefined) {
    const [written, type] = lexicalForm(native)
    if (written === text && type === datatype) return native
  }
  return unescaped(text, datatype) ?? literal(text, { datatype })
}

function readInteger(text: string): number | bigint | undefined {
  if (!/^-?\d+$/.test(text) || text.length > limitOf('numberDigits')) return undefined
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)
}

function readDateTime(text: string): Date | undefined {
  const iso = text.replace(/^(-(?=\d)|(?=\d{5}))(\d+)/, (_, sign, year) => (sign || '+') + year.padStart(6, '0'))
  const date = new Date(iso)
  return Number.isNaN(date.getTime()) ? undefined : date
}

function readEdn(text: string): Value | undefined {
  try {
    const value = parseEdn(text)
    return typeof value !== 'object' || value === null || value instanceof Keyword || value instanceof Ref
      ? undefined
      : value
  } catch {
    return undefined // It stays a literal.
  }
}
