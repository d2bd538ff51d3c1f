import { inspect } from 'node:util'
import { VarveError } from './errors.js'
import { checkName, checkText } from './keyword.js'
import { checkLimit } from './limits.js'
import { stringOf } from './values.js'

export const XSD = 'http://www.w3.org/2001/XMLSchema#'
export const XSD_DECIMAL = `${XSD}decimal`
export const XSD_ANY_URI = `${XSD}anyURI`
export const XSD_STRING = `${XSD}string`
const RDF_LANG_STRING = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#langString'

/** An RDF literal: text with a language or a datatype. Make one with `literal`, `decimal` or `uri`. */
export class Literal {
  /** The text, exactly as given. */
  readonly value: string
  /** The language tag, if it has one. */
  readonly language: string | undefined
  /** The datatype's IRI: `rdf:langString` for text with a language. */
  readonly datatype: string
  declare private readonly isLiteral: true
  /** What it denotes, once that is known, or null for nothing. Freezing leaves a private field writable. */
  #denoted: unknown = undefined

  /** @internal */
  constructor(value: string, language: string | undefined, datatype: string) {
    this.value = value
    this.language = language
    this.datatype = datatype
    Object.freeze(this)
  }

  /** @internal Returns what a literal denotes, or null. It calls `read` only once, since sorting asks often. */
  static denotedBy<T>(literal: Literal, read: (literal: Literal) => T | undefined): T | null {
    if (literal.#denoted === undefined) literal.#denoted = read(literal) ?? null
    return literal.#denoted as T | null
  }

  /** The text. */
  toString(): string {
    return this.value
  }

  /** @internal */
  [inspect.custom](): string {
    const text = inspect(this.value)
    if (this.datatype === XSD_DECIMAL) return `decimal(${text})`
    if (this.datatype === XSD_ANY_URI) return `uri(${text})`
    const options = this.language ? `language: ${inspect(this.language)}` : `datatype: ${inspect(this.datatype)}`
    return `literal(${text}, { ${options} })`
  }
}

/** Text in a language, `literal('chat', { language: 'fr' })`, or of a datatype, `literal('01', { datatype: IRI })`. */
export function literal(value: string, options: { language?: string; datatype?: string } = {}): Literal {
  const { language, datatype } = options ?? {}
  if (typeof value !== 'string') {
    throw new VarveError('INVALID_VALUE', `A literal's text must be a string, not ${inspect(value)}.`, { value })
  }
  checkText(value)
  if (!language) {
    checkName(datatype ?? XSD_STRING)
    return new Literal(value, undefined, datatype || XSD_STRING)
  }
  checkName(language)
  if (!/^[a-z]+(-{1,2}[a-z0-9]+)*$/i.test(language)) {
    throw new VarveError('INVALID_VALUE', `${inspect(language)} is not a language tag such as 'en-GB'.`, { language })
  }
  if (datatype && datatype !== RDF_LANG_STRING) {
    throw new VarveError('INVALID_VALUE', 'A literal has a language or a datatype, not both.', { language, datatype })
  }
  return new Literal(value, language, RDF_LANG_STRING)
}

/** A URI, as a `Literal` of `xsd:anyURI`. */
export function uri(value: string): Literal {
  return literal(value, { datatype: XSD_ANY_URI })
}

/** An exact decimal such as `decimal('1.50')`, as a `Literal` of `xsd:decimal`. An exponent is written out. */
export function decimal(value: string | number | bigint): Literal {
  const text = stringOf(value)
  const exact = parseDecimal(text)
  if (!exact) throw new VarveError('INVALID_VALUE', `${inspect(value)} is not a decimal such as '1.50'.`, { value })
  const written = /e/i.test(text) ? formatDecimal(exact) : text
  // A longer literal denotes nothing, so it would not sort as a number.
  checkLimit('numberDigits', written.length, "A decimal's sign and point count as digits.")
  return new Literal(written, undefined, XSD_DECIMAL)
}

/** The number `digits / 10 ** scale`. The scale is never negative. */
export interface Decimal {
  readonly digits: bigint
  readonly scale: number
}

export function parseDecimal(text: string): Decimal | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? []
  if (!whole && !fraction) return undefined
  checkLimit('numberDigits', whole.length + fraction.length + Math.abs(Number(exponent)))
  const digits = BigInt(sign + whole + fraction)
  const scale = fraction.length - Number(exponent)
  return scale < 0 ? { digits: digits * 10n ** BigInt(-scale), scale: 0 } : { digits, scale }
}

export function formatDecimal({ digits, scale }: Decimal): string {
  const text = (digits < 0n ? -digits : digits).toString().padStart(scale + 1, '0')
  return (digits < 0n ? '-' : '') + (scale ? `${text.slice(0, -scale)}.${text.slice(-scale)}` : text)
}

/** The text of a string, or of a literal such as `"chat"@fr`. */
export function textIn(value: unknown): string | undefined {
  return typeof value === 'string' ? value : value instanceof Literal ? value.value : undefined
}
