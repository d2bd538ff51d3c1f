// Reads a text as a type that the user or the schema has named.
import { data, decimal, kw, parseEdn, ref, sym, uri, uuid, VarveError } from '../../index.js'
import { looksNull, quote } from '../core/errors.js'
import type { ColumnType } from '../core/options.js'
import { type DateOrder, readDate } from './dates.js'
import { type DecimalMark, laxNumeral, toNumber } from './numbers.js'

/** Returns the value of a text, and throws for one that does not fit. */
export interface Converter {
  (text: string): unknown
  /** Set if it reads a short natural number as that number, so that a reader need not make a string of one. */
  keepsIntegers?: boolean
}

export const asText: Converter = (text) => text

const NUMBER_TYPES: readonly ColumnType[] = ['long', 'bigint', 'double', 'float', 'decimal-point', 'decimal-comma']

/** Returns the value of a text, or undefined for one that does not fit. */
type Parser = (text: string) => unknown

/** What a whole column has shown of how it is written. */
export interface Notation {
  mark?: DecimalMark
  order?: DateOrder
}

export function readBoolean(text: string): boolean | undefined {
  return /^(true|yes|[ty])$/i.test(text) ? true : /^(false|no|[fn])$/i.test(text) ? false : undefined
}

export function converter(column: string, type: ColumnType, notation: Notation = {}): Converter {
  if (type === 'string') return asText
  const parse = parser(type, notation)
  const convert: Converter = (text) => {
    const value = parse(text.trim())
    if (value !== undefined) return value
    const fitting = SPELLINGS[type]?.filter((spelling) => parser(spelling, {})(text.trim()) !== undefined) ?? []
    const remedy = `Correct it, ${looksNull(text.trim()) ? 'give it in the option nulls, ' : ''}or give the option types ${fitting.join(' or ') || 'another type'} for it.`
    const message = `${quote(text)} in ${quote(column)} can't be read as ${type}. ${remedy}`
    throw new VarveError('TYPE_MISMATCH', message, { column, value: text, type })
  }
  convert.keepsIntegers = NUMBER_TYPES.includes(type)
  return convert
}

/** What to suggest for a text that a type alone leaves open. */
const SPELLINGS: Partial<Record<ColumnType, ColumnType[]>> = {
  instant: ['date-dmy', 'date-mdy'],
  double: ['decimal-point', 'decimal-comma'],
  float: ['decimal-point', 'decimal-comma'],
}

function parser(type: ColumnType, { mark, order }: Notation): Parser {
  const marks: DecimalMark[] = mark ? [mark] : ['.', ',']
  const orders: DateOrder[] = order ? [order] : ['dmy', 'mdy']
  const numerals = (text: string): string[] => marks.flatMap((mark) => laxNumeral(text, mark) ?? [])
  switch (type) {
    case 'long':
    case 'bigint':
      return (text) => readInteger(numerals(text))
    case 'double':
    case 'float':
      return (text) => only(numerals(text).map(Number))
    case 'bigdec':
      return (text) => {
        const numeral = only(numerals(text))
        return numeral && decimal(numeral)
      }
    case 'decimal-point':
    case 'decimal-comma':
      return (text) => {
        const numeral = laxNumeral(text, type === 'decimal-point' ? '.' : ',')
        return numeral && toNumber(numeral)
      }
    case 'instant':
      return (text) => only(orders.flatMap((order) => readDate(text, order) ?? []))
    case 'date-dmy':
    case 'date-mdy':
      return (text) => readDate(text, type === 'date-dmy' ? 'dmy' : 'mdy')
    default:
      return OTHERS[type]
  }
}

const OTHERS = {
  string: (text) => text,
  boolean: (text) => (text === '1' || text === '0' ? text === '1' : readBoolean(text)),
  keyword: kw,
  symbol: sym,
  uuid,
  uri,
  bytes: (text) => (/^[\w+/-]*={0,2}$/.test(text) ? new Uint8Array(Buffer.from(text, 'base64')) : undefined),
  data: readData,
  ref: (text) => ref(/^\d+$/.test(text) ? Number(text) : text.startsWith('_:') ? text : String(kw(text))),
} satisfies Record<string, Parser>

function readData(text: string): unknown {
  try {
    return data(parseEdn(text))
  } catch (error) {
    // Its line is that within the cell, so the cell is reported as any other that does not fit.
    if (error instanceof VarveError && error.code === 'SYNTAX') return undefined
    throw error
  }
}

/** A reading with no fraction comes first, so that `1,000` is a thousand, while `1.0` is still one. */
function readInteger(numerals: string[]): number | bigint | undefined {
  const numeral = numerals.find((numeral) => !numeral.includes('.')) ?? numerals[0]
  const number = numeral === undefined ? undefined : toNumber(numeral.replace(/\.0*$/, ''))
  return typeof number === 'bigint' || Number.isSafeInteger(number) ? number : undefined
}

/** The one value that all readings give, if they agree. */
function only<T extends { valueOf(): unknown }>(readings: T[]): T | undefined {
  return readings.every((reading) => reading.valueOf() === readings[0].valueOf()) ? readings[0] : undefined
}
