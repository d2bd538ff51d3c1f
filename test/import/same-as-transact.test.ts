import fc from 'fast-check'
import { data, kw, ref } from 'varve'
import { importEntities, importStream } from 'varve/io'
import { expect, test } from 'vitest'
import { DEFAULT_TUNING } from '../../index/tree/tuning.js'
import { importForms } from '../../src/api/import.js'
import { openTuned } from '../../src/api/open.js'
import { ColumnBatch } from '../../src/import/column-batch.js'
import { scalar, text, value } from '../support/arbitraries.js'
import { connect, EFFORT, failure, TINY } from '../support/fixture.js'

const instant = new Date(0)
const declare = (name, type, more) => ({ 'db/ident': kw(name), 'db/valueType': kw(`db.type/${type}`), ...more })
const MANY = { 'db/cardinality': kw('db.cardinality/many') }
const IDENTITY = { 'db/unique': kw('db.unique/identity') }
const STORED = 30
const START = [
  declare('key', 'any', IDENTITY),
  declare('n', 'long'),
  declare('note', 'string', { ...MANY, 'db/fulltext': true }),
  declare('thing', 'any', MANY),
  declare('link', 'ref', MANY),
  declare('pair', 'tuple', { ...MANY, 'db/tupleTypes': [kw('db.type/ref'), kw('db.type/string')] }),
  declare('both', 'tuple', { 'db/tupleAttrs': [kw('key'), kw('n')] }),
  ...Array.from({ length: STORED }, (_, i) => ({ key: 2 * i, n: i, note: `stored ${i}`, 'db/ident': kw(`s${i}`) })),
]

/** What a write leaves in a new database: every datom of every index and of the log, or the code of its refusal. */
async function outcomeOf(tuning, write) {
  const conn = await openTuned(tuning)
  try {
    await conn.transact(START, { instant })
    const code = await write(conn).then(
      () => undefined,
      (error) => error.code ?? Promise.reject(error),
    )
    expect((await conn.verify()).problems).toEqual([])
    const history = conn.db().history()
    const logged = [...conn.log()].map(({ txData }) => txData.size)
    return { code, logged, datoms: ['eavt', 'aevt', 'avet'].map((index) => [...history.datoms(index)]) }
  } finally {
    await conn.close()
  }
}

const TEMPIDS = 40
const tempid = fc.nat(TEMPIDS - 1).map((i) => (i % 3 ? `t${i}` : `東京${i}`))
const stored = fc.nat(STORED - 1).chain((i) => fc.constantFrom(i + 1, `:s${i}`, ['key', 2 * i]))
const entity = fc.oneof(tempid, tempid, stored)
const entityMap = fc.record(
  {
    'db/id': entity,
    note: fc.array(text, { maxLength: 3 }),
    thing: fc.array(value.map(data), { maxLength: 3 }).map((items) => new Set(items)),
    link: fc.array(entity.map(ref), { maxLength: 3 }),
    pair: fc.tuple(entity, text),
    guessed: scalar,
  },
  { requiredKeys: ['db/id'] },
)
const form = fc.oneof(
  { weight: 12, arbitrary: entityMap },
  { weight: 6, arbitrary: fc.nat(2 * STORED).map((key) => ({ key, n: key + 100 })) },
  { weight: 1, arbitrary: fc.nat(STORED - 1).map((i) => ['db/retract', i + 1, 'note', `stored ${i}`]) },
)
const EVERY_TEMPID = Array.from({ length: TEMPIDS }, (_, i) => ({ 'db/id': i % 3 ? `t${i}` : `東京${i}`, n: -i }))

test('an import, in memory or spilled, leaves the same database as a transaction of the same data', async () => {
  let accepted = 0
  const property = fc.asyncProperty(fc.array(form, { maxLength: 60, size: 'max' }), async (given) => {
    const forms = [...given, ...EVERY_TEMPID]
    const expected = await outcomeOf(DEFAULT_TUNING, (conn) => conn.transact(forms, { instant }))
    if (!expected.code) accepted++
    for (const tuning of [DEFAULT_TUNING, TINY, { ...TINY, spillBytes: 100 }]) {
      expect(await outcomeOf(tuning, (conn) => importEntities(conn, forms, { instant }))).toEqual(expected)
    }
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 6 * EFFORT })
  expect(accepted).toBeGreaterThan(3)
})

test('a batch of columns leaves the same database as the entity maps that it stands for', async () => {
  const ROWS = 25
  const cells = (cell) => fc.array(fc.option(cell), { minLength: ROWS, maxLength: ROWS })
  const key = fc.oneof(fc.nat(2 * STORED), fc.constantFrom('a', 'b', 'x'.repeat(300)))
  const storedKey = fc.nat(STORED - 1).map((i) => 2 * i)
  const subject = fc.oneof(
    fc.constant(undefined),
    cells(stored).map((cells) => ({ cells })),
    cells(key).map((cells) => ({ cells, key: ':key', upserts: true })),
    cells(storedKey).map((cells) => ({ cells, key: ':key' })),
  )
  const links = cells(fc.oneof(key, fc.array(key, { maxLength: 2 })))
  const property = fc.asyncProperty(subject, cells(text), cells(scalar), links, cells(storedKey), async (...drawn) => {
    const [subject, notes, things, links, known] = drawn
    const columns = [
      { attribute: ':note', cells: notes },
      { attribute: ':guessed', cells: things },
      { attribute: ':link', cells: links, key: ':key', upserts: true },
      { attribute: ':known', cells: known, key: ':key' },
    ]
    const batch = new ColumnBatch(ROWS, columns, subject)
    const maps = Array.from({ length: ROWS }, (_, row) => batch.at(row))
    const expected = await outcomeOf(DEFAULT_TUNING, (conn) => conn.transact(maps, { instant }))
    const load = (conn) => importForms(conn, [batch].values(), { instant }, { locate: (error) => error })
    expect([expected.code, await outcomeOf(TINY, load)]).toEqual([undefined, expected])
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 6 * EFFORT })
})

test('keys find their rows, whether those come earlier or later, twice, or from the database', async () => {
  const keyOf = (n) => ['k', 'ключ', 'x'.repeat(254), 'é'.repeat(200)][n % 4] + n
  const KEYS = 40
  const row = fc.record({ key: fc.nat(KEYS), links: fc.uniqueArray(fc.nat(KEYS + 2), { maxLength: 2 }) })
  const rows = fc.oneof(
    fc.array(row, { minLength: 1, maxLength: 50, size: 'max' }),
    fc.uniqueArray(row, { minLength: 20, selector: ({ key }) => key }),
  )
  const spillBytes = fc.constantFrom(100, 1500, 6000, 2 ** 20)
  const stored = fc.constantFrom(0, 3, 100)
  const property = fc.asyncProperty(rows, stored, spillBytes, fc.boolean(), async (rows, stored, spillBytes, isCsv) => {
    const conn = await openTuned({ ...TINY, spillBytes })
    try {
      const old = Array.from({ length: stored }, (_, i) => keyOf(3 * i))
      await conn.transact([
        declare('key', 'string', IDENTITY),
        declare('link', 'ref', MANY),
        ...old.map((key) => ({ key })),
      ])
      const keys = new Set([...old, ...rows.map(({ key }) => keyOf(key))])
      const links = rows.flatMap(({ key, links }) => links.map((link) => [keyOf(key), keyOf(link)]))
      const lines = rows.flatMap(({ key, links }) =>
        [`${keyOf(key)},`, ...links.map((link) => [key, link].map(keyOf))].slice(links.length && 1),
      )
      const maps = rows.map(({ key, links }) => ({
        key: keyOf(key),
        link: links.map((link) => ref(['key', keyOf(link)])),
      }))
      const load = (missing) =>
        isCsv
          ? importStream(conn, `key,link\n${lines.join('\n')}\n`, {
              format: 'csv',
              key: 'key',
              refs: { link: 'key' },
              missing,
            })
          : importEntities(conn, maps.values(), { missing })
      if (links.some(([, to]) => !keys.has(to))) await failure('UNKNOWN_ENTITY', load(undefined))
      const { created } = await load('skip')
      const found = conn.db().q('[:find ?from ?to :where [?e :key ?from] [?e :link ?l] [?l :key ?to]]')
      expect(new Set(found.map(String))).toEqual(new Set(links.filter(([, to]) => keys.has(to)).map(String)))
      expect([created, conn.db().stats().attributes.link ?? 0]).toEqual([keys.size - stored, found.length])
      expect((await conn.verify()).problems).toEqual([])
    } finally {
      await conn.close()
    }
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 30 * EFFORT })
})

test('a key that others refer to, and whose row comes again much later, is still one entity', async () => {
  const rows = Array.from({ length: 300 }, (_, n) => `k${n},${n},k0`)
  const load = async (last) => {
    const conn = await connect({ tuning: { ...TINY, spillBytes: 6000 } })
    await conn.transact([declare('n', 'long')])
    const text = ['id,n,boss', 'k0,0,', ...rows.slice(1), last, ''].join('\n')
    const { created } = await importStream(conn, text, { format: 'csv', key: 'id', refs: { boss: 'id' } })
    return [created, conn.db().stats().attributes.n]
  }
  expect(await load('k0,0,')).toEqual([300, 300])
  await failure('DATOM_CONFLICT', load('k0,1,'))
})

test.each([
  [5, 5n],
  [5n, 5],
])('the key %o is found as %o, whether it is stored or imported', async (key, sought) => {
  for (const isStored of [true, false]) {
    const conn = await connect()
    await conn.transact([declare('key', 'any', IDENTITY), ...(isStored ? [{ key }] : [])])
    const maps = [{ link: ref(['key', sought]) }, ...(isStored ? [] : [{ key }]), { key: sought, n: 1 }]
    await importEntities(conn, maps.values())
    expect(conn.db().q('[:find ?n (count ?e) :where [_ :link ?e] [?e :n ?n]]')).toEqual([[1, 1]])
  }
})

test.each([1500, 100])('two spellings of a new name are one entity, with %i bytes for names', async (spillBytes) => {
  const conn = await connect({ tuning: { ...TINY, spillBytes } })
  const prefixes = [
    ['ex', 'http://example.org/'],
    ['deep', 'http://example.org/deep/'],
  ]
  await conn.transact(prefixes.map((binding) => ['db/add', 'datomic.tx', 'db/prefix', binding]))
  const spelled = (i, turn) => kw(['ex/deep/', 'http://example.org/deep/', 'deep/'][(i + turn) % 3] + i)
  const size = 150
  const forms = [0, 1, 2].flatMap((turn) =>
    Array.from({ length: size }, (_, i) =>
      turn === 1 && i % 2 ? { 'igraph/kwi': spelled(i, turn), turn } : ['db/add', spelled(i, turn), 'turn', turn],
    ),
  )
  await importEntities(conn, forms.values(), { triples: true })
  const db = conn.db()
  expect(db.stats().attributes['igraph/kwi']).toBe(size)
  for (let i = 0; i < size; i++) expect(db.pull('[:turn]', spelled(i, 0))).toEqual({ turn: [0, 1, 2] })
  // A name that is still in memory keeps the spelling that came first.
  expect([0, 1].map((i) => db.name(spelled(i, 2)))).toEqual([spelled(0, 0), spelled(1, 0)])
})

test.each(['first', 'la\u{1f98a}st', 'abcdé'])('the tempid %s, which is only used, is named', async (tempid) => {
  const conn = await connect({ tuning: TINY })
  const others = Array.from({ length: 500 }, (_, n) => ({ 'db/id': `t${n}`, n }))
  for (const forms of [
    [{ link: ref(tempid) }, ...others],
    [...others, { link: ref(tempid) }],
  ]) {
    expect((await failure('INVALID_TRANSACTION', importEntities(conn, forms))).data.tempid).toBe(tempid)
  }
})
