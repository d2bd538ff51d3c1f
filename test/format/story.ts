// What the stored sample of format 1 holds. It never changes: a later format gets a sample of its own beside it.
import { data, decimal, kw, List, literal, ref, sym, uri, uuid } from 'varve'

export const LONG_TEXT = 'stormy night '.repeat(400)

/** One value of each type, and the awkward ones. The attribute `v/<type>` of entity 1 has them all. */
export const VALUES = {
  string: ['', 'plain', LONG_TEXT, '\ufeffé\0\u{1f98a}'],
  long: [-(2n ** 63n), -1, 0, 2 ** 53 - 1, 2n ** 63n - 1n],
  double: [-Infinity, -1.5, 5e-324, 1e300],
  float: [0.1],
  bigint: [5n, 10n ** 30n],
  bigdec: [decimal('-0.5'), decimal('1.50')],
  boolean: [false, true],
  instant: [new Date(-8.64e15), new Date('2020-02-14T10:00:00.123Z')],
  keyword: [kw('US Gross'), kw('a/b')],
  symbol: [sym('?x')],
  uuid: [uuid('0b7e5a52-6f0c-4c39-9d0e-3f2f0c1a7b11')],
  uri: [uri('http://example.org/')],
  bytes: [Uint8Array.of(), Uint8Array.of(0, 255)],
  literal: [
    literal('01', { datatype: 'http://www.w3.org/2001/XMLSchema#integer' }),
    literal('chat', { language: 'fr' }),
  ],
  tuple: [
    [1, null],
    [2, 'two'],
  ],
  data: [[List.of(1), new Set(['a']), new Map([[1, null]]), JSON.parse('{"__proto__": "\ufeff"}')]],
  ref: [2],
  any: [2, 'two', ref(2)],
}

export const ITEMS = 60

const declare = (name, type, more) => ({ 'db/ident': kw(name), 'db/valueType': kw(`db.type/${type}`), ...more })
const item = (n) => ['item/number', n]
const numbers = Array.from({ length: ITEMS }, (_, n) => n)

/** The transactions that are in the trees. */
export const MERGED = [
  [
    ...Object.keys(VALUES).map((type) =>
      declare(`v/${type}`, type, {
        'db/cardinality': kw('db.cardinality/many'),
        'db/tupleTypes': type === 'tuple' ? [kw('db.type/ref'), kw('db.type/string')] : undefined,
      }),
    ),
    declare('item/number', 'long', { 'db/unique': kw('db.unique/identity') }),
    declare('item/note', 'string', { 'db/fulltext': true }),
    declare('item/part', 'ref', { 'db/isComponent': true }),
    declare('item/pair', 'tuple', { 'db/tupleAttrs': [kw('item/number'), kw('item/part')] }),
    { 'db/id': 'datomic.tx', 'db/prefix': ['ex', 'http://example.org/'] },
    { 'db/ident': kw('values') },
    { 'igraph/kwi': kw('ex/other') },
  ],
  [{ 'db/id': 1, ...Object.fromEntries(Object.entries(VALUES).map(([type, all]) => [`v/${type}`, new Set(all)])) }],
  numbers.map((n) => ({ 'item/number': n, 'item/note': `First draft of item ${n}` })),
  numbers.filter((n) => n % 2).map((n) => ({ 'db/id': item(n), 'item/note': `Crème brûlée, 東京 ${n}` })),
  [{ 'db/id': item(0), 'item/note': LONG_TEXT, 'item/part': { guessed: data({ by: 'inference' }) } }],
  [
    ['db/add', kw('guessed'), 'db/ident', kw('renamed')],
    ['db/retractEntity', item(2)],
  ],
]

/** The transactions that are only in the log. */
export const TAIL = [[{ 'db/id': item(0), 'item/note': 'A calm morning' }], [{ 'item/number': ITEMS }]]

export const instantOf = (t) => new Date(Date.UTC(2020, 0, t))
