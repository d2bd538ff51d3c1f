import fc from 'fast-check'
import { expect, test } from 'vitest'
import { connect, EFFORT, failure, TINY } from '../support/fixture.js'
import { Generator } from './generate.js'
import { BATCH_SIZES, choices, generatedQuery, populated, printed, valuesOf, withSource } from './generated.js'
import { TooLarge } from './reference.js'

const sorted = (rows) => printed(rows).sort()

/** Generated queries that have several rows, each on two of these values of a database. */
function casesOn(dbs, streams) {
  let values = dbs.map(withSource)
  const cases = streams.flatMap((stream) => {
    const generator = new Generator(stream)
    const [first, second] = [0, 1].map(() => generator.pick([...dbs.keys()]))
    const { request, message, find, expected } = generatedQuery(generator)
    const answer = () => sorted(expected(values[first].source, values[second].source))
    try {
      const before = answer()
      return before.length > 1 ? [{ db: dbs[first], request: request(dbs[second]), message, find, before, answer }] : []
    } catch (error) {
      if (error instanceof TooLarge) return []
      throw error
    }
  })
  const reread = () => {
    values = dbs.map(withSource)
  }
  return { cases, reread }
}

/** Starts each case both ways, and takes one row from each `qseq`. */
function start(cases) {
  return cases.map((each) => {
    const rows = each.db.qseq(each.request)
    const promise = each.db.qAsync(each.request).catch((error) => error)
    return { ...each, rows, taken: [rows.next().value], promise }
  })
}

test.each(BATCH_SIZES)(
  'qseq and qAsync equal a naive evaluator across writes, an excision and close, in batches of %i',
  async (size) => {
    for (const history of fc.sample(choices, EFFORT * (1 + BATCH_SIZES.indexOf(size))).slice(-EFFORT)) {
      const writer = new Generator(Array.from({ length: 8 }, (_, k) => history.map((choice) => choice >> k)).flat())
      const conn = await populated(writer, size)
      const streams = fc.sample(choices, 70).map((stream) => stream.map((choice, i) => choice + history[i]))
      const { cases, reread } = casesOn(valuesOf(conn, writer), streams)
      expect(cases.length).toBeGreaterThan(5)

      // Every other write fills the memtable, and so starts a merge.
      const running = start(cases)
      for (let round = 0; round < 12; round++) {
        await conn.transact(writer.transaction([24]))
        for (const { rows, taken } of running) taken.push(rows.next().value)
      }
      for (const { rows, taken, promise, before, message } of running) {
        expect(sorted([...taken.filter(Boolean), ...rows]), message).toEqual(before)
        expect(sorted(await promise), message).toEqual(before)
      }

      const excised = start(cases)
      await conn.excise(3)
      reread()
      for (const { rows, taken, promise, before, answer, find, message } of excised) {
        const [after, rest] = [answer(), sorted([...rows])]
        expect([before, after], message).toContainEqual(sorted(await promise))
        expect(after, message).toEqual(expect.arrayContaining(rest))
        // Only the row that was taken is left out. If it is a group, its aggregate may since have changed.
        const isAmbiguous = find.some((element) => element[0] === '(' || element.startsWith('?v'))
        const leftOut = isAmbiguous ? [0, 1] : [Number(after.includes(printed(taken)[0]))]
        expect(leftOut, message).toContain(after.length - rest.length)
      }

      const closed = start(
        cases.map((each) => ({ ...each, before: each.answer() })).filter(({ before }) => before.length > 0),
      )
      await conn.close()
      for (const { rows, promise, before, message } of closed) {
        await failure('CLOSED', () => rows.next())
        const outcome = await promise
        expect(['CLOSED', String(before)], message).toContain(outcome.code ?? String(sorted(outcome)))
      }
    }
  },
)

const COUNTING = '[[(n ?x) [(ground 0) ?x]] [(n ?x) (n ?y) [(inc ?y) ?x]]]'
const ALL = '[:find [?x ...] :in % :where (n ?x)]'

test('qseq finds rows only as they are asked for, and return ends it', async () => {
  const db = (await connect()).db()
  const rows = db.qseq(ALL, COUNTING)
  const first = Array.from({ length: 500 }, () => rows.next().value)
  expect(new Set(first).size).toBe(500)
  expect(rows.return()).toEqual({ done: true, value: undefined })
  expect(rows.next().done).toBe(true)
  expect([
    ...db.qseq({ query: '[:find ?x :keys x :in [?x ...] :order-by [?x]]', args: [[3, 1, 2]], offset: 1 }),
  ]).toEqual([{ x: 2 }, { x: 3 }])
  expect([...db.qseq('[:find (sum ?x) . :in [?x ...]]', [1, 2])]).toEqual([3])
  expect(() => db.qseq('[:find ?x :where [?y]]')).toThrow(/No clause binds \?x/)
})

test('maxRows and the time between rows do not limit qseq', async () => {
  const db = (await connect()).db()
  const numbers = Array.from({ length: 300 }, (_, i) => i)
  const rows = db.qseq({
    query: '[:find ?x ?y :in [?x ...] [?y ...]]',
    args: [numbers, numbers],
    maxRows: 10,
    timeout: 400,
  })
  rows.next()
  await new Promise((resolve) => setTimeout(resolve, 450))
  expect([...rows]).toHaveLength(300 * 300 - 1)
})

test('a qseq that is too far on to start again ends at an excision', async () => {
  const conn = await connect({ sync: false })
  await conn.transact(Array.from({ length: 300 }, (_, n) => ({ n })))
  const rows = conn.db().qseq('[:find ?x ?y :where [?x :n] [?y :n]]')
  for (let i = 0; i < 70_000; i++) rows.next()
  await conn.excise(300)
  await failure('ABORTED', () => rows.next())
})

test('qAsync lets the event loop run, in a nested query too, and ends at its signal or its timeout', async () => {
  const db = (await connect({ tuning: { ...TINY, batchRows: 1024 } })).db()
  for (const query of [ALL, `[:find ?x :in ?rules :where [(q ${ALL} ?rules) ?x]]`]) {
    const controller = new AbortController()
    const promise = db.qAsync({ query, args: [COUNTING], signal: controller.signal })
    setTimeout(() => controller.abort(new Error('enough')), 5)
    expect((await failure('ABORTED', promise)).cause.message).toBe('enough')
  }
  await failure('ABORTED', db.qAsync({ query: '[:find ?x :in ?x]', args: [1], signal: AbortSignal.abort() }))
  await failure('TIMEOUT', db.qAsync({ query: ALL, args: [COUNTING], timeout: 10 }))
  await failure('INVALID_QUERY', db.qAsync({ query: ALL, args: [COUNTING], signal: 1 }))
  await failure('INVALID_QUERY', () => db.q({ query: ALL, args: [COUNTING], signal: AbortSignal.abort() }))
})

test('tables of hundreds of thousands of rows keep them all as they grow, and so do results', async () => {
  const db = (await connect()).db()
  const SIZE = 140_000
  const numbers = '[(range 0 ?size) [?n ...]] [(ground [1 2]) [?twice ...]] [(* 2 ?n) ?even]'
  const grouped = `[:find ?even (sum ?twice) :in $ ?size :where ${numbers} :order-by [?even :desc]]`
  const rows = await db.qAsync(grouped, SIZE)
  expect([rows.length, rows.findIndex(([even, sum], i) => even !== 2 * (SIZE - 1 - i) || sum !== 3)]).toEqual([
    SIZE,
    -1,
  ])
  for (const width of [1, 3, 4]) {
    const find = ['?n', '?even', '?n', '?even'].slice(0, width).join(' ')
    const wide = db.q(`[:find ${find} :in $ ?size :where ${numbers}]`, SIZE)
    const isRight = (row) => row.length === width && row.every((cell, k) => cell === row[0] * (1 + (k % 2)))
    expect([new Set(wide.map(([n]) => n)).size, wide.length, wide.every(isRight)]).toEqual([SIZE, SIZE, true])
  }
})
