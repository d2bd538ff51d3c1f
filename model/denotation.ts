// What a literal with a numeric, boolean or time datatype stands for.
import { limitOf } from './limits.js'
import { type Decimal, decimal, formatDecimal, Literal, parseDecimal, XSD, XSD_DECIMAL } from './literal.js'

/** A decimal, with the nearest double beside it, which settles most comparisons. */
export class Exact implements Decimal {
  constructor(
    readonly digits: bigint,
    readonly scale: number,
    readonly nearest: number,
  ) {}
}

export type Magnitude = number | bigint | Exact
export type Denotation = Magnitude | boolean | Date

type Reader = (text: string) => Denotation | undefined

function readInteger(text: string): number | bigint | undefined {
  if (!/^[+-]?\d+$/.test(text)) return undefined
  return Number.isSafeInteger(Number(text)) ? Number(text) + 0 : BigInt(text)
}

function readDecimal(text: string): Exact | undefined {
  const exact = /e/i.test(text) ? undefined : parseDecimal(text)
  return exact && new Exact(exact.digits, exact.scale, Number(text))
}

function readDouble(text: string): number | undefined {
  if (/^[+-]?INF$/.test(text)) return text[0] === '-' ? -Infinity : Infinity
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) + 0 : undefined
}

const TIME =
  /^(-?\d{4,6})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?)?)?(?:Z|([+-])(\d\d):(\d\d))?$/

/**
 * Reads an ISO 8601 year, month, date or time, as the instant at which it starts. Without a zone it is in UTC, so that
 * a value's place in an index does not depend on the machine.
 */
export function parseInstant(text: string): Date | undefined {
  const match = TIME.exec(text.replace(/^\+(?=\d{6}-)/, ''))
  if (!match) return undefined
  const [year, month, day] = match.slice(1, 4).map((part) => Number(part ?? 1))
  const [hour, minute, second, , , zoneHour, zoneMinute] = match.slice(4).map((part) => Number(part ?? 0))
  const date = new Date(0)
  date.setUTCFullYear(year, month - 1, day)
  const isEndOfDay = hour === 24 && minute === 0 && second === 0
  if (date.getUTCMonth() !== month - 1 || (hour > 23 && !isEndOfDay) || minute > 59 || second > 60) return undefined
  if (zoneHour > 23 || zoneMinute > 59) return undefined
  const zone = (match[8] === '-' ? -1 : 1) * (zoneHour * 60 + zoneMinute)
  date.setUTCHours(hour, minute - zone, second, Number((match[7] ?? '').padEnd(3, '0').slice(0, 3)))
  return Number.isNaN(date.getTime()) ? undefined : date
}

const INTEGERS = `integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger
  unsignedLong unsignedInt unsignedShort unsignedByte`

const READERS = new Map(
  (
    [
      [INTEGERS, readInteger],
      ['decimal', readDecimal],
      ['double float', readDouble],
      ['boolean', (text) => (/^(true|false|1|0)$/.test(text) ? text === 'true' || text === '1' : undefined)],
      ['dateTime dateTimeStamp date gYearMonth gYear', parseInstant],
    ] satisfies [string, Reader][]
  ).flatMap(([names, read]) => names.split(/\s+/).map((name): [string, Reader] => [XSD + name, read])),
)

/** The number, boolean or instant that a literal denotes, if its datatype has one and its text is well formed. */
export function denotation(literal: Literal): Denotation | undefined {
  return Literal.denotedBy(literal, read) ?? undefined
}

function read({ datatype, value }: Literal): Denotation | undefined {
  return value.length > limitOf('numberDigits') ? undefined : READERS.get(datatype)?.(value)
}

/** As `decimal(formatDecimal(x))`, without reading that text again. */
export function literalOfExact(x: Exact): Literal {
  const text = formatDecimal(x)
  if (text.length > limitOf('numberDigits')) return decimal(text)
  const literal = new Literal(text, undefined, XSD_DECIMAL)
  Literal.denotedBy(literal, () => x)
  return literal
}

/** A finite magnitude as a decimal. A double with a fraction counts as the digits it prints as, so `0.1` is `0.1M`. */
export function toDecimal(x: Magnitude): Decimal {
  if (x instanceof Exact) return x
  if (typeof x === 'bigint' || Number.isInteger(x)) return { digits: BigInt(x), scale: 0 }
  return parseDecimal(String(x)) as Decimal
}

/** Returns the double that equals an integer, if there is one. */
export function exactDouble(x: bigint): number | undefined {
  const nearest = Number(x)
  return Number.isFinite(nearest) && BigInt(nearest) === x ? nearest : undefined
}

export function compareMagnitudes(x: Magnitude, y: Magnitude): number {
  if (!(x instanceof Exact || y instanceof Exact)) return x < y ? -1 : x > y ? 1 : 0
  const [nearX, nearY] = [x instanceof Exact ? x.nearest : Number(x), y instanceof Exact ? y.nearest : Number(y)]
  if (nearX !== nearY) return nearX < nearY ? -1 : 1
  if (x === Infinity || y === -Infinity) return 1
  if (y === Infinity || x === -Infinity) return -1
  const [p, q] = [toDecimal(x), toDecimal(y)]
  return compareMagnitudes(p.digits * 10n ** BigInt(q.scale), q.digits * 10n ** BigInt(p.scale))
}
