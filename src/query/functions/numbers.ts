// Arithmetic over doubles, integers of any size and exact decimals. Each function returns undefined where it can't apply.
import { compareMagnitudes, Exact, literalOfExact, type Magnitude, toDecimal } from '../../../model/denotation.js'
import { checkLimit } from '../../../model/limits.js'
import type { Decimal } from '../../../model/literal.js'
import { denotedValue } from '../../../model/order.js'
import type { Value } from '../../../model/values.js'
import { type BuiltIn, builtIn } from './built-in.js'

type Operation = (x: Magnitude, y: Magnitude) => Magnitude | undefined

/** The number that a value is or denotes. */
export function magnitudeOf(value: Value): Magnitude | undefined {
  if (typeof value === 'number') return value
  const found = denotedValue(value)
  return typeof found === 'number' || typeof found === 'bigint' || found instanceof Exact ? found : undefined
}

export function valueOfMagnitude(x: Magnitude | undefined): Value | undefined {
  if (x instanceof Exact) return literalOfExact(x)
  return Number.isNaN(x) ? undefined : x
}

export function toDouble(x: Magnitude): number {
  return x instanceof Exact ? x.nearest : Number(x)
}

/** A double that is no safe integer makes a result a double, as in Clojure. */
function isInexact(x: Magnitude): boolean {
  return typeof x === 'number' && !Number.isSafeInteger(x)
}

/** The powers of ten that a double holds exactly. */
const POWERS = Array.from({ length: 23 }, (_, n) => 10n ** BigInt(n))
const DOUBLE_POWERS = POWERS.map(Number)

function digitsAt({ digits, scale }: Decimal, wanted: number): bigint {
  return scale === wanted ? digits : digits * (POWERS[wanted - scale] ?? 10n ** BigInt(wanted - scale))
}

function exact(digits: bigint, scale: number): Exact {
  checkLimit('numberDigits', scale)
  // The quotient of two doubles that are exact is the nearest.
  const isSmall = Number.isSafeInteger(Number(digits)) && scale < POWERS.length
  return new Exact(digits, scale, isSmall ? Number(digits) / DOUBLE_POWERS[scale] : Number(`${digits}e-${scale}`))
}

/** The digits of both at one scale. */
function aligned(x: Decimal, y: Decimal): [x: bigint, y: bigint, scale: number] {
  const scale = Math.max(x.scale, y.scale)
  return [digitsAt(x, scale), digitsAt(y, scale), scale]
}

/** An operation that is exact unless an operand is not. Integers that outgrow a double become a `bigint`. */
function operation(
  onDoubles: (x: number, y: number) => number,
  onDigits: (x: bigint, y: bigint) => bigint,
  onDecimals = (x: Decimal, y: Decimal): Exact => {
    const [p, q, scale] = aligned(x, y)
    return exact(onDigits(p, q), scale)
  },
): Operation {
  return (x, y) => {
    if (isInexact(x) || isInexact(y)) return onDoubles(toDouble(x), toDouble(y))
    if (x instanceof Exact || y instanceof Exact) return onDecimals(toDecimal(x), toDecimal(y))
    const result = typeof x === 'number' && typeof y === 'number' ? onDoubles(x, y) : Number.NaN
    return Number.isSafeInteger(result) ? result : onDigits(BigInt(x), BigInt(y))
  }
}

function dividing(divide: Operation): Operation {
  return (x, y) => (compareMagnitudes(y, 0) === 0 ? undefined : divide(x, y))
}

export const add: Operation = operation(
  (x, y) => x + y,
  (x, y) => x + y,
)
const subtract = operation(
  (x, y) => x - y,
  (x, y) => x - y,
)
export const multiply: Operation = operation(
  (x, y) => x * y,
  (x, y) => x * y,
  (x, y) => exact(x.digits * y.digits, x.scale + y.scale),
)
const quot = operation(
  (x, y) => Math.trunc(x / y),
  (x, y) => x / y,
  (x, y) => {
    const [p, q] = aligned(x, y)
    return exact(p / q, 0)
  },
)
const rem = operation(
  (x, y) => x % y,
  (x, y) => x % y,
)
const mod = operation(
  (x, y) => (x % y !== 0 && x < 0 !== y < 0 ? (x % y) + y : x % y),
  (x, y) => ((x % y) + y) % y,
)

/** The most digits by which an exact quotient may be longer than its dividend. */
const QUOTIENT_DIGITS = 34

/** True division: exact where the quotient is of its operands' kind, and otherwise a double. */
export const divide: Operation = dividing((x, y) => {
  if (isInexact(x) || isInexact(y) || (typeof x === 'number' && typeof y === 'number')) return toDouble(x) / toDouble(y)
  const [p, q] = aligned(toDecimal(x), toDecimal(y))
  if (!(x instanceof Exact || y instanceof Exact)) return p % q === 0n ? p / q : Number(p) / Number(q)
  const least = Math.max(0, toDecimal(x).scale - toDecimal(y).scale)
  for (let scale = least; scale <= least + QUOTIENT_DIGITS; scale++) {
    const shifted = p * 10n ** BigInt(scale)
    if (shifted % q === 0n) return exact(shifted / q, scale)
  }
  return toDouble(x) / toDouble(y)
})

/** Folds from the left. With one argument or none it starts from `unit`, so that `(- 5)` is -5. */
function folding(operate: Operation, least: number, most: number, unit?: number): BuiltIn {
  return builtIn(least, most, (...args) => {
    let result = args.length > 1 ? magnitudeOf(args[0]) : unit
    for (let i = args.length > 1 ? 1 : 0; i < args.length && result !== undefined; i++) {
      const next = magnitudeOf(args[i])
      result = next === undefined ? undefined : operate(result, next)
    }
    return valueOfMagnitude(result)
  })
}

function unary(apply: (x: Magnitude) => Magnitude | boolean | undefined): BuiltIn {
  return builtIn(1, 1, (value) => {
    const x = magnitudeOf(value)
    const result = x === undefined ? undefined : apply(x)
    return typeof result === 'boolean' ? result : valueOfMagnitude(result)
  })
}

function onDouble(apply: (x: number) => number): BuiltIn {
  return unary((x) => apply(toDouble(x)))
}

function truncated(x: Magnitude): Magnitude | undefined {
  if (typeof x === 'number') return Number.isFinite(x) ? Math.trunc(x) : undefined
  const whole = x instanceof Exact ? x.digits / 10n ** BigInt(x.scale) : x
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole
}

function hasParity(parity: number): BuiltIn {
  return unary((x) => {
    const isWhole = typeof x === 'bigint' || Number.isInteger(x)
    return isWhole ? Number(mod(x, 2)) === parity : undefined
  })
}

/** A decimal is rounded without becoming a double, so that it loses no digit. */
function rounding(roundDouble: (x: number) => number, roundExact: (x: Magnitude) => Magnitude): BuiltIn {
  return unary((x) => (typeof x === 'bigint' ? x : typeof x === 'number' ? roundDouble(x) : truncated(roundExact(x))))
}

const ONE_HALF = exact(5n, 1)

function floored(x: Magnitude): Magnitude {
  return subtract(x, mod(x, 1) as Magnitude) as Magnitude
}

export const NUMBER_FUNCTIONS: Record<string, BuiltIn> = {
  '+': folding(add, 0, Infinity, 0),
  '-': folding(subtract, 1, Infinity, 0),
  '*': folding(multiply, 0, Infinity, 1),
  '/': folding(divide, 1, Infinity, 1),
  quot: folding(dividing(quot), 2, 2),
  rem: folding(dividing(rem), 2, 2),
  mod: folding(dividing(mod), 2, 2),
  inc: unary((x) => add(x, 1)),
  dec: unary((x) => subtract(x, 1)),
  abs: unary((x) => (compareMagnitudes(x, 0) < 0 ? subtract(0, x) : x)),
  'zero?': unary((x) => compareMagnitudes(x, 0) === 0),
  'pos?': unary((x) => compareMagnitudes(x, 0) > 0),
  'neg?': unary((x) => compareMagnitudes(x, 0) < 0),
  'even?': hasParity(0),
  'odd?': hasParity(1),
  long: unary(truncated),
  int: unary(truncated),
  bigint: unary((x) => {
    const whole = truncated(x)
    return whole === undefined ? undefined : BigInt(whole as number | bigint)
  }),
  double: unary(toDouble),
  float: unary(toDouble),
  bigdec: unary((x) => {
    if (typeof x === 'number' && !Number.isFinite(x)) return undefined
    return exact(toDecimal(x).digits, toDecimal(x).scale)
  }),
  floor: rounding(Math.floor, floored),
  ceil: rounding(Math.ceil, (x) => subtract(x, mod(x, -1) as Magnitude) as Magnitude),
  round: rounding(Math.round, (x) => floored(add(x, ONE_HALF) as Magnitude)),
  sqrt: onDouble(Math.sqrt),
  exp: onDouble(Math.exp),
  log: onDouble(Math.log),
  log10: onDouble(Math.log10),
  pow: folding((x, y) => toDouble(x) ** toDouble(y), 2, 2),
}
