// Tries limits in a process of its own, whose heap is capped, and prints a line of JSON before and after each case.
//
//   node probe.mjs past | inside | at-length   FOLDER   [part of a case's name]
import assert from 'node:assert/strict'
import { mkdtempSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { data, kw, open, ref, VarveError } from 'varve'
import { INSIDE, INSIDE_AT_LENGTH } from './inside.mjs'
import { PAST } from './past.mjs'

/** A refusal takes milliseconds. This bound is on processor time, so that a busy machine does not reach it. */
const MOST_SECONDS = 3

const [side, folder, only = ''] = process.argv.slice(2)

async function attempt(name, work) {
  if (!name.includes(only)) return
  writeSync(1, `${JSON.stringify({ name, problem: 'The process died' })}\n`)
  const before = process.cpuUsage()
  const seconds = () => process.cpuUsage(before).user / 1e6
  let problem
  try {
    await work(seconds)
  } catch (error) {
    problem = String(error.stack).slice(0, 600)
  }
  writeSync(1, `${JSON.stringify({ name, problem, seconds: seconds() })}\n`)
}

async function assertRefused(limit, work) {
  try {
    await work()
  } catch (error) {
    if (!(error instanceof VarveError && error.code === 'LIMIT' && error.data.limit === limit)) throw error
    assert(error.message.includes(limit) && error.message.length < 1000, error.message)
    return
  }
  assert.fail('It was accepted')
}

async function tryPast() {
  const conn = await open(join(folder, 'db'))
  await conn.transact([
    { 'db/ident': kw('self'), 'db/valueType': kw('db.type/ref'), 'db/unique': kw('db.unique/identity') },
  ])
  const { t } = await conn.transact([{ 'db/id': 'root', 'db/ident': kw('root'), self: ref('root'), n: 1, v: data([]) }])
  for (const [limit, cases] of Object.entries(PAST)) {
    for (const [name, work] of Object.entries(cases)) {
      await attempt(`${limit}: ${name}`, async (seconds) => {
        await assertRefused(limit, () => work(conn))
        assert(seconds() < MOST_SECONDS, `The refusal took ${seconds()} s`)
      })
    }
  }
  await attempt('nothing has changed', async () => {
    assert.equal((await conn.transact([{ n: 2 }])).t, t + 1)
    assert.deepEqual((await conn.verify()).problems, [])
  })
  await conn.close()
}

if (side === 'past') await tryPast()
else {
  for (const [name, work] of Object.entries(side === 'inside' ? INSIDE : INSIDE_AT_LENGTH)) {
    await attempt(name, () => work(mkdtempSync(join(folder, 'case-'))))
  }
}
