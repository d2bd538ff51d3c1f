// Generated databases and queries, with the answers of the reference evaluator.
import fc from 'fast-check'
import { compareValues, parseEdn, printEdn, Ref } from 'varve'
import { connect, TINY } from '../support/fixture.js'
import { ENTITIES, SCHEMA } from './generate.js'
import { evaluate, sourceOf } from './reference.js'

export const BATCH_SIZES = [1, 3, 1024]
export const choices = fc.array(fc.nat(5039), { minLength: 400, maxLength: 400 })
const PAIRS = [
  [1, 'a'],
  [1, 'b'],
  [3, 'a'],
]

function withIds(value) {
  if (value instanceof Ref) return value.id
  if (value instanceof Set) return [...new Set([...value].map(withIds))].sort(compareValues)
  return Array.isArray(value) ? value.map(withIds) : value
}

export const printed = (rows) => rows.map((row) => printEdn(withIds(row)))

/** A connection with a short history. */
export async function populated(generator, batchRows) {
  const conn = await connect({ tuning: { ...TINY, batchRows }, sync: false, functions: { twice: (x) => x * 2 } })
  await conn.transact(SCHEMA)
  await conn.transact(ENTITIES)
  for (let i = 0; i < 5; i++) await conn.transact(generator.transaction([12, 24]))
  return conn
}

/** The present, past, recent, historical and speculative values of a database. */
export function valuesOf(conn, generator) {
  const db = conn.db()
  const speculative = db.with(generator.transaction([12])).dbAfter
  return [
    db,
    db,
    db,
    db.asOf(5),
    db.since(3),
    db.history(),
    db.history().asOf(6).since(3),
    speculative,
    speculative.history(),
  ]
}

/** A query with its rules and inputs. `arrange` may change the order of clauses. */
export function generatedQuery(generator) {
  const rules = generator.rules()
  const { inputs, where, find, with: also, order, limit } = generator.query()
  const bindings = ['$ $old $pairs %', ...inputs.map(([binding]) => binding)].join(' ')
  const argsOf = (inputs) => inputs.map(([, value]) => parseEdn(value))
  const args = argsOf(inputs)
  const asWritten = (clauses) => clauses
  const rulesIn = (arrange) => `[${arrange(rules).map(([head, ...body]) => `[${head} ${arrange(body).join(' ')}]`)}]`
  const queryIn = (arrange) =>
    `{:find [${find.join(' ')}] :with [${also}] :in [${bindings}] :where [${arrange(where).join(' ')}]
      :order-by [${order ? `${find[order[0]]} ${order[1]}` : ''}]}`
  return {
    find,
    order,
    limit,
    message: `${queryIn(asWritten)}\n${rulesIn(asWritten)}\n${printEdn(args)}`,
    /** Returns other values for the same inputs. */
    otherArgs() {
      const drawn = Array.from({ length: 8 }, () => generator.inputs(new Set())).flat()
      return argsOf(inputs.map((input) => drawn.find(([binding]) => binding === input[0]) ?? input))
    },
    request: (old, arrange = asWritten, given = args) => ({
      query: queryIn(arrange),
      args: [old, PAIRS, rulesIn(arrange), ...given],
    }),
    /** Takes the results of `sourceOf`. Throws `TooLarge` if the query is not worth checking. */
    expected: (db, old, given = args) =>
      evaluate(parseEdn(queryIn(asWritten)), [db, old, PAIRS, parseEdn(rulesIn(asWritten)), ...given]),
  }
}

export const withSource = (db) => ({ db, source: sourceOf(db) })
