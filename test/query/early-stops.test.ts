// Plans that read only the ends of an index, or one datom of each value, against plain JavaScript.
import { decimal, kw } from 'varve'
import { importEntities } from 'varve/io'
import { expect, test } from 'vitest'
import { DEFAULT_TUNING } from '../../index/tree/tuning.js'
import { connect } from '../support/fixture.js'

const SIZE = 3000
const KINDS = ['a', 'b', 'x'.repeat(5000), 7, kw('c')]
/** The open items all come last, and only some in the middle are flagged. */
const ITEMS = Array.from({ length: SIZE }, (_, n) => ({
  n,
  kind: KINDS[n % KINDS.length],
  state: n >= SIZE - 400 ? 'open' : 'done',
  ...(n % 2 === 1 && n > 100 && n < 2900 && { flag: true }),
}))

async function loaded(batchRows) {
  const conn = await connect({ tuning: { ...DEFAULT_TUNING, segmentRows: 64, batchRows } })
  await importEntities(conn, ITEMS)
  return conn
}

test.each([3, 1024])('an ordered scan whose matches come late gives way, in batches of %i', async (batchRows) => {
  const db = (await loaded(batchRows)).db()
  const query = '[:find [?n ...] :in $ ?state :where [?e :n ?n] [?e :state ?state] :order-by [?n] :limit 3]'
  expect(db.explain(query, 'done')).toContain('ascending scan')
  expect(db.explain(query, 'open')).not.toContain('ascending scan')
  for (let turn = 0; turn < 40; turn++) {
    const [state, first] = turn % 13 === 12 ? ['done', 0] : ['open', SIZE - 400]
    const found = [db.q(query, state), [...db.qseq(query, state)], await db.qAsync(query, state)]
    expect(found).toEqual(new Array(3).fill([first, first + 1, first + 2]))
  }
})

test.each([1, 1024])('a min and a max read the ends of the index, in batches of %i', async (batchRows) => {
  const conn = await loaded(batchRows)
  const before = conn.db()
  const [[least], [greatest]] = [101, 2899].map((n) => before.q('[:find [?e] :in $ ?n :where [?e :n ?n]]', n))
  await conn.transact([least, greatest].map((e) => ['db/retractEntity', e]))
  const both = '[:find [(max ?n) (min ?n)] :where [?e :n ?n] [?e :flag]]'
  expect(before.explain('[:find (min ?n) (max ?n) :where [_ :n ?n]]')).toMatch(/two-ended scan on AVET +[\d,]+ +\d\n/)
  for (let turn = 0; turn < 3; turn++) {
    expect([before.q(both), conn.db().q(both)]).toEqual([
      [2899, 101],
      [2897, 103],
    ])
    expect(conn.db().q('[:find (max ?n) . :where [?e :n ?n] [?e :state "done"]]')).toBe(SIZE - 401)
    expect(conn.db().q('[:find (min ?n) . :where [_ :n ?n] [(> ?n 1e9)]]')).toBe(null)
    expect(conn.db().q('[:find [(min ?n) (count ?n)] :where [_ :n ?n]]')).toEqual([0, SIZE - 2])
  }
})

test.each([2, 1024])('a few values of many datoms are read once each, in batches of %i', async (batchRows) => {
  const conn = await loaded(batchRows)
  const before = conn.db()
  const query = '[:find [?kind ...] :where [_ :kind ?kind]]'
  await conn.transact(before.q('[:find [?e ...] :where [?e :kind "b"]]').map((e) => ['db/add', e, 'kind', 'a']))
  expect(before.explain(query)).toMatch(/skip scan on AVET +[\d,]+ +5\n/)
  for (const db of [before, conn.db().history()]) expect(new Set(db.q(query))).toEqual(new Set(KINDS))
  expect(new Set(conn.db().q(query))).toEqual(new Set(KINDS.filter((kind) => kind !== 'b')))
  expect(before.q('[:find (count ?kind) . :where [_ :kind ?kind]]')).toBe(KINDS.length)
  expect(before.q('[:find (count ?kind) . :with ?e :where [?e :kind ?kind]]')).toBe(SIZE)
  expect(before.q('[:find ?state ?kind :where [_ :state ?state] [_ :kind ?kind]]')).toHaveLength(2 * KINDS.length)
  expect(before.q('[:find [?state ...] :where [_ :state ?state] [(> ?state "done")]]')).toEqual(['open'])
})

test('missing? is an anti-join, and still holds only of entities', async () => {
  const conn = await loaded(1024)
  await conn.transact([{ 'db/ident': kw('any'), 'db/valueType': kw('db.type/any') }, { any: 'text' }])
  const query = '[:find (count ?e) . :where [?e :n] [(missing? $ ?e :flag)]]'
  expect(conn.db().explain(query)).toContain('anti')
  expect(conn.db().q(query)).toBe(ITEMS.filter(({ flag }) => !flag).length)
  expect(conn.db().q('[:find ?v :where [_ :any ?v] [(missing? $ ?v :flag)]]')).toEqual([])
})

test('sums of decimals are exact, and sort by their values', async () => {
  const db = (await connect()).db()
  const amounts = [
    ['a', '0.1'],
    ['a', '0.20'],
    ['b', '0.30000000000000001'],
    ['c', '9007199254740993.5'],
    ['c', '-9007199254740993.2000000000000000000000001'],
  ].map(([key, amount]) => [key, decimal(amount)])
  expect(db.q('[:find ?key (sum ?x) :in $ [[?key ?x]] :order-by [(sum ?x)]]', amounts)).toEqual([
    ['c', decimal('0.2999999999999999999999999')],
    ['a', decimal('0.30')],
    ['b', decimal('0.30000000000000001')],
  ])
})
