import { inspect } from 'node:util'
import { data, defineSchema, edn, kw, parseEdn, ref, sym } from 'varve'
import { describe, expect, test } from 'vitest'
import { connect, failure, TINY } from '../support/fixture.js'

const schema = defineSchema({
  'k/id': { type: 'string', unique: 'identity' },
  'k/n': { type: 'long' },
  'k/at': { type: 'instant' },
  'k/tags': { type: 'string', many: true },
  'k/to': { type: 'ref' },
  'k/links': { type: 'ref', many: true },
  'k/part': { type: 'ref', component: true },
  'k/any': { type: 'any', many: true },
})

async function dbOf(forms, options = {}) {
  const { dbAfter, tempids } = await (await connect({ schema, ...options })).transact(forms)
  return { db: dbAfter, ...tempids }
}

const node = (id, more = {}) => ({ 'db/id': id, 'k/id': id, ...more })
const bare = (id) => ({ 'db/id': id })

describe('pull', () => {
  test('every notation of a pattern gives the same', async () => {
    const { db, a } = await dbOf([node('a', { 'k/tags': ['x', 'y'], 'k/links': [node('b'), node('c')] })])
    const patterns = [
      '[(:k/id :as "id") (:k/tags :limit 1) (:k/n :default 0) {(:k/links :limit 1) [:k/id]}]',
      '[[:k/id :as :id] (limit :k/tags 1) (default :k/n 0) {(limit :k/links 1) ["k/id"]}]',
      '[("k/id" :as id) ["limit" :k/tags 1] ["default" :k/n 0] {[:k/links :limit 1] [:k/id]}]',
      parseEdn('[(:k/id :as "id") (:k/tags :limit 1) (:k/n :default 0) {(:k/links :limit 1) [:k/id]}]'),
      edn`[(${kw('k/id')} :as ${'id'}) (:k/tags :limit ${1}) (:k/n :default ${0}) {(:k/links :limit 1) ${edn`[:k/id]`}}]`,
      [
        ['k/id', { as: 'id' }],
        [':k/tags', ':limit', 1],
        [kw('k/n'), kw('default'), 0],
        ['k/links', { limit: 1, pattern: ['k/id'] }],
      ],
    ]
    for (const pattern of patterns) {
      expect(db.pull(pattern, a)).toStrictEqual({ id: 'a', 'k/tags': ['x'], 'k/n': 0, 'k/links': [{ 'k/id': 'b' }] })
    }
  })

  test('a wildcard expands components, and gives other refs bare with their names', async () => {
    const { db, a, b, p, red, ada } = await dbOf([
      { 'db/id': 'red', 'db/ident': kw('color/red') },
      { 'db/id': 'ada', 'igraph/kwi': kw('ada') },
      node('a', { 'k/links': ['red', 'ada'], 'k/part': node('p', { 'k/to': 'a' }), 'k/any': [ref('b'), 7, 'text'] }),
      node('b'),
    ])
    expect(db.pull('[*]', a)).toStrictEqual({
      ...node(a, { 'k/id': 'a' }),
      'k/links': [
        { 'db/id': red, 'db/ident': kw('color/red') },
        { 'db/id': ada, 'igraph/kwi': kw('ada') },
      ],
      'k/part': { 'db/id': p, 'k/id': 'p', 'k/to': bare(a) },
      'k/any': expect.arrayContaining([bare(b), 7, 'text']),
    })
    expect(db.pull('[{:k/any [:k/id]}]', a)['k/any']).toContainEqual({ 'k/id': 'b' })
    expect(db.pull('[:k/_any]', b)).toEqual({ 'k/_any': [bare(a)] })
    expect(db.pull('[:k/_part]', p)).toEqual({ 'k/_part': bare(a) })
    expect(db.pull('[* {:k/part [:k/id]}]', a)['k/part']).toEqual({ 'k/id': 'p' })
  })

  test('null means no such entity, and what matches nothing is left out', async () => {
    const { db, a, b } = await dbOf([node('a', { 'k/to': node('b'), 'k/links': ['b'] })])
    const ids = [a, 99, ['k/id', 'nobody'], kw('nobody')]
    expect(db.pullMany('[:k/n :no/such]', ids)).toEqual([{}, null, null, null])
    expect(db.pull('[:db/id (:k/n :default 1)]', 99)).toBeNull()
    expect(db.pull('[{:k/to [:k/n]} {:k/links [:k/n]}]', a)).toStrictEqual({ 'k/links': [] })
    const onlyReferredTo = db.with([['db/retract', b, 'k/id']]).dbAfter
    expect(onlyReferredTo.pull('[*]', b)).toEqual(bare(b))
  })

  test('recursion stops at its depth, and at an entity that is already on the path', async () => {
    const { db, a } = await dbOf([node('a', { 'k/to': node('b', { 'k/to': node('c', { 'k/to': 'a' }) }) })])
    expect(db.pull('[:k/id {:k/to 1}]', a)).toEqual({ 'k/id': 'a', 'k/to': { 'k/id': 'b' } })
    expect(db.pull(['k/id', { 'k/to': '...' }], a)['k/to']['k/to']).toEqual({ 'k/id': 'c', 'k/to': bare(a) })
    expect(db.pull('[:k/id {:k/_to ...}]', a)['k/_to'][0]['k/_to']).toEqual([{ 'k/id': 'b', 'k/_to': [bare(a)] }])
  })

  test('a chain of 100,000 is followed to its end, by recursion and as components', async () => {
    const length = 100_000
    const { db, n0 } = await dbOf(
      Array.from({ length }, (_, i) => ({ 'db/id': `n${i}`, 'k/part': `n${(i + 1) % length}` })),
    )
    for (const pattern of ['[*]', '[{:k/part ...}]']) {
      let [last, steps] = [db.pull(pattern, n0), 0]
      for (; last['k/part']; steps++) last = last['k/part']
      expect([steps, last]).toEqual([length, bare(n0)])
    }
  })

  test('paths that multiply end in LIMIT', async () => {
    const tags = Array.from({ length: 200 }, (_, i) => `tag ${i}`)
    const rung = (i) => (i < 60 ? [`l${i}`, `r${i}`] : [])
    const ladder = Array.from({ length: 60 }, (_, i) =>
      rung(i).map((id) => node(id, { 'k/links': rung(i + 1), 'k/tags': tags })),
    )
    const { db, l0 } = await dbOf(ladder.flat())
    expect((await failure('LIMIT', () => db.pull('[:k/tags {:k/links ...}]', l0))).data.limit).toBe('pullSize')
  })

  test('nothing is cut off without a limit, and many values do not hide the attributes after them', async () => {
    const tags = Array.from({ length: 1500 }, (_, i) => `t${1000 + i}`)
    const { db, a } = await dbOf([node('a', { 'k/tags': tags, 'k/to': 'a' })], { tuning: { ...TINY, segmentRows: 50 } })
    expect(db.pull('[:k/tags (:k/tags :as "few" :limit 70)]', a)).toEqual({ 'k/tags': tags, few: tags.slice(0, 70) })
    expect(db.pull('[:k/id :k/to]', a)).toEqual({ 'k/id': 'a', 'k/to': bare(a) })
    expect(db.pull('[* (:k/tags :limit 1)]', a)).toMatchObject({ 'k/tags': ['t1000'], 'k/to': bare(a) })
  })

  test('changing a pattern or a result changes nothing else', async () => {
    const { db, a } = await dbOf([node('a', { 'k/at': new Date(5), 'k/to': node('b', { 'k/n': 2 }) })])
    const pattern = ['k/at', { 'k/to': ['k/id'] }, ['k/tags', { default: [] }]]
    const first = db.pull(pattern, a)
    first['k/at'].setTime(6)
    first['k/tags'].push('x')
    pattern[1]['k/to'][0] = 'k/n'
    expect(db.pull(pattern, a)).toEqual({ 'k/at': new Date(5), 'k/to': { 'k/n': 2 }, 'k/tags': [] })
  })

  test('a pattern follows the schema of the value that it reads', async () => {
    const { db, a } = await dbOf([node('a', { 'k/n': 1 })])
    const { dbAfter } = db.with('[[:db/add :k/n :db/cardinality :db.cardinality/many]]')
    expect([dbAfter, db].map((value) => value.pull('[:k/n]', a))).toEqual([{ 'k/n': [1] }, { 'k/n': 1 }])
  })

  test('any text is a name', async () => {
    const record = JSON.parse('{ "__proto__": 1, "constructor": 2, "_id": 3, "limit": 4 }')
    const { db, a } = await dbOf([{ 'db/id': 'a', ...record }])
    expect(Object.entries(db.pull(Object.keys(record), a))).toEqual(Object.entries(record))
    expect(db.pull([['limit', ':as', 'x']], a)).toEqual({ x: 4 })
    expect(Object.keys(record).map((name) => db.entity(a)[name])).toEqual([1, 2, 3, 4])
  })

  test('bad patterns are refused', async () => {
    const { db, a } = await dbOf([node('a')])
    const bad = [
      ':k/id',
      '[1]',
      '[{:k/to 0}]',
      '[{:k/to :k/id}]',
      '[(:k/id :limit -1)]',
      '[(:k/id :as)]',
      '[(:k/id :nope 1)]',
    ]
    for (const pattern of [...bad, undefined, [null], edn`[${sym('*')}]`, edn`[{:k/to ${['k/id']}}]`]) {
      await failure('INVALID_QUERY', () => db.pull(pattern, a))
    }
    expect(db.pull(edn`[${'*'}]`, a)).toEqual({})
    expect(db.pull(edn`[(#kw ${'*'} :default ${'...'})]`, a)).toEqual({ '*': '...' })
    await failure('INVALID_QUERY', () => db.pull(edn`[{:k/to ${'...'}}]`, a))
    await failure('SYNTAX', () => db.pull('[:k/id', ['k/id', 'nobody']))
    await failure('INVALID_QUERY', () => db.history().pull('[*]', a))
    await failure('INVALID_VALUE', () => db.pullMany('[*]', a))
    const cyclic = []
    cyclic.push({ 'k/to': cyclic })
    let shared = ['k/id']
    for (let i = 0; i < 60; i++) shared = [{ 'k/to': shared, 'k/links': shared }]
    for (const pattern of [cyclic, shared, [['k/n', { default: cyclic }]], [['k/n', { default: data(shared) }]]]) {
      await failure('LIMIT', () => db.pull(pattern, a))
    }
  })
})

describe('entity', () => {
  test('follows refs both ways, and comes back to the same object', async () => {
    const { db, a } = await dbOf([
      node('a', { 'k/tags': ['x'], 'k/to': node('b', { 'k/to': 'a' }), 'k/part': node('p') }),
    ])
    const entity = db.entity(['k/id', 'a'])
    expect([entity['db/id'], entity[':k/tags'], entity['k/n'], entity['k/links']]).toEqual([
      a,
      ['x'],
      undefined,
      undefined,
    ])
    expect(entity['k/_to'].map((other) => other['k/id'])).toEqual(['b'])
    expect(entity['k/to']['k/to']).toBe(entity)
    expect(entity['k/part']['k/_part']).toBe(entity)
    expect([db.entity(99), db.entity(['k/id', 'nobody'])]).toEqual([null, null])
  })

  test('behaves as an object, even in a cycle', async () => {
    const { db, a } = await dbOf([node('a', { 'k/to': 'a' })])
    const entity = await db.entity(a)
    expect(Object.keys(entity)).toEqual(['db/id', 'k/id', 'k/to'])
    expect(['k/id' in entity, 'k/n' in entity]).toEqual([true, false])
    expect(JSON.parse(JSON.stringify(entity))).toEqual(db.pull('[*]', a))
    expect(inspect(entity)).toBe(`Entity { 'db/id': ${a}, 'k/id': 'a', 'k/to': { 'db/id': ${a} } }`)
  })

  test('is read-only, keeps its time, and ends with the connection', async () => {
    const conn = await connect({ schema })
    await conn.transact([node('a', { 'k/n': 1, 'k/any': [new Date(5)] })])
    const entity = conn.db().entity(1)
    await failure('INVALID_VALUE', () => Object.assign(entity, { 'k/n': 2 }))
    await failure('INVALID_VALUE', () => delete entity['k/n'])
    entity['k/any'][0].setTime(6)
    await conn.transact([node('a', { 'k/n': 3 })])
    expect([entity['k/n'], entity['k/any']]).toEqual([1, [new Date(5)]])
    await conn.close()
    await failure('CLOSED', () => entity['k/n'])
  })
})
