import pg from 'pg'
import { kw, printEdn } from 'varve'
import { postgresLog } from 'varve/postgres'
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest'
import { connect } from '../support/fixture.js'
import { Server } from './server.js'

export let server: Server
beforeAll(async () => {
  server = await Server.create()
})
afterAll(() => server?.remove())

let logs = 0

/** The name of a log that nothing has used. */
export const newName = () => `log ${++logs}`

/** A connection to a log, in a new folder unless it is given one. */
export function replica(name, { url = server.url(), timeout = undefined, ...options } = {}) {
  return connect({ ...options, log: postgresLog(url, { name, timeout }) })
}

/** Runs SQL on a connection of its own. */
export async function sql(text, values = [], url = server.url()) {
  const client = new pg.Client(url)
  await client.connect()
  try {
    return (await client.query(text, values)).rows
  } finally {
    await client.end()
  }
}

export function until(check) {
  return vi.waitFor(check, { timeout: 20_000, interval: 10 })
}

/** The messages of the process warnings that come during this test. */
export function warnings() {
  const messages = []
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((message) => void messages.push(message))
  onTestFinished(() => spy.mockRestore())
  return messages
}

/** Everything that a connection can tell: the present and the past in each order, and the log. */
export function contents(conn) {
  const lines = (datoms) => Array.from(datoms, ({ e, a, v, tx, added }) => printEdn([e, a, v, tx, added]))
  const db = conn.db()
  return {
    indexes: [db, db.history()].flatMap((view) => ['eavt', 'aevt', 'avet'].map((index) => lines(view.datoms(index)))),
    log: Array.from(conn.log(), ({ t, instant, txData }) => [t, instant, lines(txData).sort()]),
  }
}

export async function expectEqual(...conns) {
  for (const conn of conns) {
    await conn.sync()
    expect((await conn.verify()).problems).toEqual([])
  }
  for (const conn of conns.slice(1)) expect(contents(conn)).toEqual(contents(conns[0]))
}

export const COUNTER = [{ 'db/ident': ':counter/value', 'db/valueType': ':db.type/long' }, { 'db/ident': ':counter' }]

export const count = (db) => db.entity(kw('counter'))['counter/value'] ?? 0
export const increment = (db) => [['db/add', ':counter', 'counter/value', count(db) + 1]]

/** The values of an attribute, in order. */
export const valuesOf = (db, attribute) => Array.from(db.datoms('avet', attribute), ({ v }) => v)

export function* items(length, attribute = 'item/n') {
  for (let n = 0; n < length; n++) yield { [attribute]: n }
}
