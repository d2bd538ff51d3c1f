import { inspect } from 'node:util'
import pg from 'pg'
import { open } from 'varve'
import { postgresLog } from 'varve/postgres'
import { describe, expect, test } from 'vitest'
import { failure } from '../support/fixture.js'
import { PASSWORD } from './server.js'
import { expectEqual, newName, replica, server, sql } from './support.js'

const shown = (value) => inspect(value, { depth: Infinity, showHidden: true })

describe('postgresLog', () => {
  test("a user's pool lends one connection, and gets none back with our settings", async () => {
    const [name, pool] = [newName(), new pg.Pool({ connectionString: server.url(), max: 1 })]
    const conn = await replica(name, { url: pool })
    await conn.transact([{ 'item/n': 1 }])
    await expectEqual(conn, await replica(name))
    await conn.close()
    expect((await pool.query('show enable_seqscan')).rows).toEqual([{ enable_seqscan: 'on' }])
    await pool.end()
  })

  test('a name is only ever text', async () => {
    const names = [`a'; drop table varve_log; --`, '"é" $1 \\', '\ufeffA', 'A', 'a']
    const conns = await Promise.all(names.map((name) => replica(name)))
    for (const conn of conns) expect((await conn.transact([{ 'item/n': 1 }])).t).toBe(1)
    const stored = await sql('select name from varve_log where t = 1 and name = any($1)', [names])
    expect(stored.map(({ name }) => name).sort()).toEqual(names.toSorted())
  })

  test('a role that may only read can follow, and one that may also insert can write', async () => {
    const name = newName()
    await (await replica(name)).transact([{ 'item/n': 1 }])
    await sql(`create role guest login password '${PASSWORD}'; grant select on varve_log to guest`)
    const guest = await replica(name, { url: server.url().replace('//postgres', '//guest') })
    const error = await failure('STORAGE', guest.transact([{ 'item/n': 2 }]))
    expect([error.message, error.data.mayHaveCommitted]).toEqual([expect.stringContaining('permission denied'), false])
    await sql('grant insert on varve_log to guest')
    expect((await guest.transact([{ 'item/n': 2 }])).t).toBe(2)
  })

  test('bad arguments are refused, and the password is never shown', async () => {
    const url = server.url()
    const refusals = [
      ...[undefined, '', 5, {}, new pg.Client(url), { connectionString: url }].map((bad) => () => postgresLog(bad)),
      ...['mysql://u:@h/d', 'postgres://u:@h:port/d', 'postgres://u:1/@h/d', 'postgres://u:1#@h/d'].map(
        (bad) => () => postgresLog(bad.replace('@', `${PASSWORD}@`)),
      ),
      ...[url, null, { name: '' }, { name: 'a\0' }, { name: 5 }, { timeout: 0 }, { timeout: '1' }, { url }].map(
        (bad) => () => postgresLog(url, bad),
      ),
      () => open({ log: url }),
    ]
    for (const refusal of refusals) expect(shown(await failure('INVALID_VALUE', refusal))).not.toContain(PASSWORD)
    expect(shown(postgresLog(new URL(url)))).not.toContain(PASSWORD)
    const conn = await replica(newName())
    expect(shown([conn, conn.db()])).not.toContain(PASSWORD)
  })

  test('a wrong password or database is reported at once', async () => {
    const wrong = [
      [server.url().replace(PASSWORD, `${PASSWORD}2`), 'password authentication failed'],
      [server.url({ database: 'absent' }), 'does not exist'],
    ]
    for (const [url, cause] of wrong) {
      const error = await failure('STORAGE', replica(newName(), { url, timeout: 3_600_000 }))
      expect(error.message).toContain(cause)
      expect(shown(error)).not.toContain(PASSWORD)
    }
  })
})
