// What a program may rely on, whichever log it has.
import { kw } from 'varve'
import { importEntities } from 'varve/io'
import { describe, expect, test } from 'vitest'
import { connect, failure, TINY, tempFolder } from '../support/fixture.js'
import { COUNTER, contents, count, increment, items, newName, replica, valuesOf } from './support.js'

const LOGS = [
  { kind: 'the embedded log', opener: () => connect },
  {
    kind: 'a log in PostgreSQL',
    opener:
      (name = newName()) =>
      (options) =>
        replica(name, options),
  },
]

describe.each(LOGS)('$kind', ({ opener }) => {
  test('starts empty, and numbers transactions in call order', async () => {
    const conn = await opener()()
    expect(conn.db().t).toBe(0)
    const reports = await Promise.all(Array.from(items(300), (item) => conn.transact([item])))
    expect(reports.map(({ t }) => t)).toEqual(reports.map((_, i) => i + 1))
    const logged = Array.from(conn.log(), ({ txData }) => txData.toArray().find(({ a }) => a === 'item/n').v)
    expect(logged).toEqual(reports.map((_, i) => i))
  })

  test('runs a function on the latest value, and a refusal leaves no gap', async () => {
    const conn = await opener()()
    await conn.transact(COUNTER)
    const refused = [['db/cas', ':counter', 'counter/value', 7, 8]]
    const [, error, last] = await Promise.all([
      conn.transact(increment),
      failure('CAS_FAILED', conn.transact(refused)),
      conn.transact(increment),
    ])
    expect([error.code, last.t, count(last.dbAfter)]).toEqual(['CAS_FAILED', 3, 2])
    await failure('CAS_FAILED', conn.transact(refused))
    expect(conn.db().t).toBe(3)
  })

  test('shows a transaction only once it is committed, and tells listeners before it resolves', async () => {
    const conn = await opener()()
    const events = []
    conn.listen(({ t, tempids }) => events.push(['heard', t, conn.db().t, tempids]))
    const writing = conn.transact([{ 'db/id': 'x', 'item/n': 1 }])
    await Promise.resolve()
    events.push(['started', conn.db().t])
    events.push(['resolved', (await writing).t])
    expect(events).toEqual([
      ['started', 0],
      ['heard', 1, 1, { x: 1 }],
      ['resolved', 1],
    ])
  })

  test('sync waits for the writes before it, and is refused after close', async () => {
    const conn = await opener()()
    const early = conn.sync()
    conn.transact([{ 'item/n': 1 }])
    const [first, second] = await Promise.all([conn.sync(), conn.sync(), early])
    expect([first.t, second.t]).toEqual([1, 1])
    await conn.close()
    await failure('CLOSED', conn.sync())
  })

  test('keeps small, large and imported transactions through close and open', async () => {
    const [open, folder] = [opener(), tempFolder()]
    const conn = await open({ folder, tuning: TINY })
    await conn.transact([
      { 'item/text': 'é'.repeat(5000), 'item/kind': kw('a/b'), 'item/bytes': Uint8Array.of(0, 255) },
    ])
    await conn.transact([...items(100)])
    await importEntities(conn, items(200, 'item/m'))
    conn.transact([['db/retractEntity', 1]])
    await conn.sync()
    const before = contents(conn)
    conn.transact([{ 'item/n': 100 }])
    await conn.close()
    const again = await open({ folder, tuning: TINY })
    expect(contents(again).log.slice(0, 4)).toEqual(before.log)
    expect(valuesOf(again.db(), 'item/n')).toHaveLength(101)
    expect(valuesOf(again.db().asOf(3), 'item/text')).toEqual(['é'.repeat(5000)])
  })

  test.each(['reading', 'writing'])('keeps nothing of an import that is aborted while %s', async (when) => {
    const conn = await opener()({ tuning: TINY })
    const abort = new AbortController()
    const onProgress = ({ phase }) => phase === when && abort.abort()
    await failure('ABORTED', importEntities(conn, items(200), { signal: abort.signal, onProgress }))
    expect((await conn.transact([{ 'item/n': -1 }])).t).toBe(1)
    expect(valuesOf(await conn.sync(), 'item/n')).toEqual([-1])
  })
})
