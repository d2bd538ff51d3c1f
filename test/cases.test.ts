// Small transactions and queries, each of which some Datalog database has got wrong.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Literal, parseEdn, restore, VarveError } from 'varve'
import { expect, test } from 'vitest'
import { connect, tempFolder } from './support/fixture.js'

const { schema, cases } = JSON.parse(readFileSync(new URL('cases.json', import.meta.url), 'utf8'))

/** A result as the cases write it: without ids, and with no order but that of a row's columns. */
function comparable(value, depth = 0) {
  if (value instanceof Date) return value.toISOString()
  if (value instanceof Literal) return `${value.value}M`
  if (value === null || typeof value !== 'object') return value
  if (Symbol.iterator in value) {
    const items = Array.from(value, (item) => comparable(item, depth + 1))
    return depth === 1 ? items : items.sort((x, y) => JSON.stringify(x).localeCompare(JSON.stringify(y)))
  }
  const keys = Object.keys(value).filter((key) => key !== 'db/id')
  return Object.fromEntries(keys.sort().map((key) => [key, comparable(value[key], 2)]))
}

function answer(db, step, start) {
  if (step.pull) return db.pull(step.pull, step.id)
  const time = (point) => (typeof point === 'string' ? new Date(point) : start + point)
  let view = step.history ? db.history() : db
  if (step.asOf) view = view.asOf(time(step.asOf))
  if (step.since) view = view.since(time(step.since))
  return view.q(step.query, ...parseEdn(step.inputs ?? '[]'))
}

test.each(cases)('$name', async ({ steps }) => {
  let folder = tempFolder()
  let conn = await connect({ folder })
  const start = (await conn.transact(schema, { instant: new Date('2000-01-01') })).t
  for (const step of steps) {
    const db = conn.db()
    if (step.transact) await conn.transact(step.transact)
    else if (step.rejects) {
      await expect(conn.transact(step.rejects)).rejects.toBeInstanceOf(VarveError)
      expect(conn.db().t).toBe(db.t)
    } else if (step.reopen || step.restore) {
      if (step.restore) {
        const backup = join(tempFolder(), 'backup')
        folder = join(tempFolder(), 'restored')
        await conn.backup(backup)
        await restore(backup, folder)
      }
      await conn.close()
      conn = await connect({ folder })
    } else expect(comparable(answer(db, step, start))).toEqual(comparable(step.gives))
  }
})
