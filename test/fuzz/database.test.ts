// Whatever a program passes, it gets a result or a VarveError.
import fc from 'fast-check'
import { parseEdn } from 'varve'
import { describe, expect, test } from 'vitest'
import { connect, EFFORT } from '../support/fixture.js'
import { anything, fuzz, mutatedData, mutatedText, oddItems } from './inputs.js'
import { CONNECTION_CALLS, DB_CALLS, FACTS, PATTERNS, QUERIES, RULES, SCHEMA, TRANSACTIONS } from './samples.js'

async function sample() {
  const conn = await connect({ sync: false })
  await conn.transact(SCHEMA)
  await conn.transact(FACTS)
  await conn.transact([{ age: 99 }])
  return conn
}

/** Reads what is lazy, and stops what listens. */
function consume(result) {
  if (typeof result === 'function') result()
  else if (result?.[Symbol.iterator]) Array.from(result)
  else result?.txData?.toArray()
}

const ask = (db, query, rules) => db.q({ query, args: [rules, 7], timeout: 60_000, maxRows: 10_000 })

describe.each([
  ['a query', QUERIES, (db, query) => ask(db, query, RULES)],
  ['a rule set', [RULES], (db, rules) => ask(db, QUERIES[1], rules)],
  ['a pull pattern', PATTERNS, (db, pattern) => db.pull(pattern, 1)],
  ['a transaction', TRANSACTIONS, (db, tx) => consume(db.with(tx))],
])('%s', (_, texts, use) => {
  test.each([
    ['text', mutatedText(texts)],
    ['data', mutatedData(texts.map((text) => parseEdn(text)))],
  ])('spoilt as %s', async (_, inputs) => {
    const db = (await sample()).db()
    for (const text of texts) use(db, text)
    const { results, errors } = await fuzz(inputs, (150 + 60 * texts.length) * EFFORT, (input) => use(db, input))
    expect(Math.min(results, errors)).toBeGreaterThan(0)
  })
})

test.each(Object.entries(DB_CALLS))('db.%s with spoilt arguments', async (method, calls) => {
  const db = (await sample()).db()
  const inputs = fc.tuple(fc.constantFrom(db, db, db.history(), db.since(1)), mutatedData(calls))
  const examples = oddItems(calls).map((args) => [db, args])
  const call = ([on, args]) => consume(on[method](...args))
  const { errors, results } = await fuzz(inputs, 80 * calls.length * EFFORT, call, examples)
  expect(method === 'attribute' ? results : errors).toBeGreaterThan(0)
})

test.each(Object.entries(CONNECTION_CALLS))('conn.%s with spoilt arguments', async (method, calls) => {
  const conn = await sample()
  const call = async (args) => consume(await conn[method](...args))
  const { errors } = await fuzz(mutatedData(calls), 60 * EFFORT, call, oddItems(calls))
  expect(errors).toBeGreaterThan(0)
})

test('a spoilt transaction that is refused changes nothing, and one that is not leaves a sound database', async () => {
  const conn = await sample()
  const inputs = mutatedData(TRANSACTIONS.slice(0, 4).map((text) => parseEdn(text)))
  const { results } = await fuzz(inputs, 200 * EFFORT, (tx) => conn.transact(tx))
  expect(conn.db().t).toBe(3 + results)
})

test('a recipe may put anything in its draft, and a function may give anything', async () => {
  const conn = await sample()
  const inputs = fc.tuple(fc.constantFrom('age', 'friend', 'parts', 'tags', 'any', 'blob', 'pair', 'new'), anything)
  const { results, errors } = await fuzz(inputs, 200 * EFFORT, ([key, value]) => {
    conn.db().q('[:find ?v :in ?f :where [(?f) ?v]]', () => value)
    return conn.update(1, (draft) => void Object.assign(draft, { [key]: value }))
  })
  expect(Math.min(results, errors)).toBeGreaterThan(0)
})
