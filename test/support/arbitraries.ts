import fc from 'fast-check'
import { decimal, kw, literal, sym, uri, uuid } from 'varve'

const XSD = 'http://www.w3.org/2001/XMLSchema#'

export const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 6 }),
  fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 60 }),
  fc.constantFrom('', '\ufeffa', '__proto__', 'a\0b', '\uff5e', '\u{1f98a}', '"\\\n'),
)

const instant = fc.date({ noInvalidDate: true })

/** Any value that holds no others. */
export const scalar = fc.oneof(
  text,
  fc.integer({ min: -3, max: 3 }),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true }).map((number) => number + 0),
  fc.bigInt({ min: -(2n ** 80n), max: 2n ** 80n }),
  fc.boolean(),
  instant,
  text.map(kw),
  text.map(sym),
  fc.uuid().map(uuid),
  text.map(uri),
  fc.uint8Array({ maxLength: 5 }),
  fc.tuple(fc.integer({ min: -3, max: 3 }), fc.constantFrom('', '.0', '.5', '.50')).map(([a, b]) => decimal(a + b)),
  text.map((value) => literal(value, { language: 'en-GB' })),
  fc
    .tuple(
      fc.constantFrom('1', '01', 'true', '2020-02-14', '1e0', 'INF', 'x'),
      fc.constantFrom('integer', 'boolean', 'date', 'double', 'string'),
    )
    .map(([value, type]) => literal(value, { datatype: XSD + type })),
)

/** Any value of a `data` attribute. */
export const { nested } = fc.letrec((tie) => ({
  item: fc.oneof({ maxDepth: 3 }, scalar, fc.constant(null), tie('nested')),
  nested: fc.oneof(
    fc.array(tie('item'), { maxLength: 3 }),
    fc.array(fc.tuple(text, tie('item')), { maxLength: 3 }).map(Object.fromEntries),
    fc.array(text, { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(fc.integer(), tie('item')), { minLength: 1, maxLength: 3 }).map((entries) => new Map(entries)),
  ),
}))

export const value = fc.oneof(scalar, scalar, nested)
