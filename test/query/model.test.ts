import fc from 'fast-check'
import { compareValues } from 'varve'
import { expect, test } from 'vitest'
import { EFFORT } from '../support/fixture.js'
import { ENTITY_FORMS, Generator } from './generate.js'
import { BATCH_SIZES, choices, generatedQuery, populated, printed, valuesOf, withSource } from './generated.js'
import { TooLarge } from './reference.js'

/** Returns whether the query had any rows. */
function check(values, generator) {
  const [{ db, source }, old] = [generator.pick(values), generator.pick(values)]
  const query = generatedQuery(generator)
  const { find, order, limit, message } = query
  const expected = query.expected(source, old.source)
  for (const request of [query.request(old.db), query.request(old.db, (clauses) => generator.shuffled(clauses))]) {
    expect(printed(db.q(request)).sort(), message).toEqual(printed(expected).sort())
    const page = printed(db.q({ ...request, limit }))
    // A row that stands for both an entity and its id may sort as either.
    if (order && !find.some((element) => element.startsWith('?v'))) {
      const [column, direction] = order
      const sign = direction === ':desc' ? -1 : 1
      const inOrder = expected.toSorted((x, y) => sign * compareValues(x[column], y[column]) || compareValues(x, y))
      expect(page, message).toEqual(printed(inOrder).slice(0, limit))
    } else {
      expect(page, message).toHaveLength(Math.min(limit, expected.length))
      expect(printed(expected), message).toEqual(expect.arrayContaining(page))
    }
  }
  return expected.length > 0
}

test.each(BATCH_SIZES)(
  'q equals a naive evaluator, in any clause order and on any view, in batches of %i',
  async (size) => {
    let [checked, answered] = [0, 0]
    for (const history of fc.sample(choices, EFFORT * (1 + BATCH_SIZES.indexOf(size))).slice(-EFFORT)) {
      const writer = new Generator([...history, ...history.toReversed(), ...history.map((choice) => choice >> 2)])
      const conn = await populated(writer, size)
      // The columns that the first round caches must stay right after the writes that follow.
      for (let round = 0; round < 3; round++) {
        const values = valuesOf(conn, writer).map(withSource)
        const property = fc.property(choices, (stream) => {
          try {
            answered += Number(check(values, new Generator(stream.map((choice, i) => choice + history[i] + round))))
            checked++
          } catch (error) {
            if (!(error instanceof TooLarge)) throw error
          }
        })
        fc.assert(property, { numRuns: 28, endOnFailure: true })
        await conn.transact(writer.transaction([3, 6]))
      }
    }
    expect(checked).toBeGreaterThan(70 * EFFORT)
    expect(answered).toBeGreaterThan(checked / 5)
  },
)

test.each([3, 1024])('a query that is asked again keeps nothing of its last run, in batches of %i', async (size) => {
  let changed = 0
  for (const history of fc.sample(choices, EFFORT * 5).slice(-EFFORT)) {
    const writer = new Generator([...history, ...history.toReversed(), ...history.map((choice) => choice >> 2)])
    const conn = await populated(writer, size)
    const first = conn.db()
    await conn.transact(writer.transaction([12, 24]))
    const states = [first.asOf(4), first, conn.db(), first.with(writer.transaction([12])).dbAfter].map(withSource)
    const property = fc.property(choices, (stream) => {
      const generator = new Generator(stream)
      const query = generatedQuery(generator)
      // A limit stops the operators in the middle of their work.
      const limit = generator.pick([undefined, undefined, 2])
      const answers = new Set()
      try {
        for (let turn = 0; turn < 5; turn++) {
          const [{ db, source }, old, args] = [generator.pick(states), generator.pick(states), query.otherArgs()]
          const expected = printed(query.expected(source, old.source, args)).sort()
          const found = printed(db.q({ ...query.request(old.db, undefined, args), limit }))
          expect(found, query.message).toHaveLength(Math.min(limit ?? Infinity, expected.length))
          expect(expected, query.message).toEqual(limit ? expect.arrayContaining(found) : found.sort())
          if (turn > 0) answers.add(String(expected))
        }
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error
      }
      if (answers.size > 1) changed++
    })
    fc.assert(property, { numRuns: 40, endOnFailure: true })
  }
  expect(changed).toBeGreaterThan(8 * EFFORT)
})

test('an answer does not depend on how its entities are passed in', async () => {
  const [history] = fc.sample(choices, 1)
  const conn = await populated(new Generator([...history, ...history.toReversed()]), 3)
  const [db, old] = [conn.db(), conn.db().asOf(5)]
  let answered = 0
  const property = fc.property(choices, (stream) => {
    const answers = Object.entries(ENTITY_FORMS).map(([name, form]) => {
      const { request, message } = generatedQuery(new Generator(stream, form))
      return { message: `${name}: ${message}`, rows: printed(db.q(request(old))).sort() }
    })
    for (const { message, rows } of answers) expect(rows, message).toEqual(answers[0].rows)
    answered += Number(answers[0].rows.length > 0)
  })
  fc.assert(property, { numRuns: 120 * EFFORT, endOnFailure: true })
  expect(answered).toBeGreaterThan(30 * EFFORT)
})
