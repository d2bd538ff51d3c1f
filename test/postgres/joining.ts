import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { open, restore } from 'varve'
import { importEntities } from 'varve/io'
import { postgresLog } from 'varve/postgres'
import { describe, expect, test } from 'vitest'
import { connect, failure, TINY, tempFolder } from '../support/fixture.js'
import { contents, expectEqual, items, newName, replica, server, sql, until, valuesOf, warnings } from './support.js'

/** A closed folder with these transactions, made by `connect` or `replica`. */
async function folderWith(opener, ...transactions) {
  const folder = tempFolder()
  const conn = await opener({ folder })
  for (const tx of transactions) await conn.transact(tx)
  await conn.close()
  return folder
}

const following = (name) => (options) => replica(name, options)
const ONE = [{ 'item/n': 1 }]

describe('joining a log', () => {
  test('an embedded database is published with its whole history, and empty stores catch up', async () => {
    const [name, folder] = [newName(), tempFolder()]
    const embedded = await connect({ folder, tuning: TINY })
    await embedded.transact([{ 'item/n': -1 }], { instant: new Date('2001-01-01'), meta: { 'audit/by': 'ada' } })
    await importEntities(embedded, items(150))
    for (let n = 0; n < 30; n++) await embedded.transact([['db/add', 1 + (n % 3), 'item/n', 1000 + n]])
    const history = contents(embedded)
    await embedded.close()
    const published = await replica(name, { folder })
    const inMemory = await open({ log: postgresLog(server.url(), { name }) })
    for (const conn of [published, inMemory, await replica(name, { tuning: TINY })]) {
      expect(contents(conn)).toEqual(history)
    }
    await inMemory.transact(ONE)
    await expectEqual(published, inMemory)
    await inMemory.close()
  })

  test('an entry, a history and a value that each take many pages arrive whole', async () => {
    const name = newName()
    const writer = await replica(name)
    const text = (n) => `${n}`.padEnd(3000, 'ab')
    await importEntities(
      writer,
      Array.from({ length: 450 }, (_, n) => ({ 'item/text': text(n) })),
    )
    await Promise.all(Array.from(items(2100), (item) => writer.transact([item])))
    await writer.transact([{ 'item/huge': 'x'.repeat(1_200_000) }])
    const db = (await replica(name)).db()
    expect(db.t).toBe(2102)
    expect(valuesOf(db, 'item/text')).toEqual(Array.from({ length: 450 }, (_, n) => text(n)).sort())
    expect(valuesOf(db, 'item/n')).toHaveLength(2100)
    expect(valuesOf(db, 'item/huge')[0]).toHaveLength(1_200_000)
  })

  test('several that start at once make one table and one database', async () => {
    await sql('create database fresh')
    const conns = await Promise.all([1, 2, 3, 4].map(() => replica('same', { url: server.url({ database: 'fresh' }) })))
    await Promise.all(conns.map((conn, n) => conn.transact([{ 'item/n': n }])))
    await expectEqual(...conns)
    expect(valuesOf(conns[0].db(), 'item/n')).toEqual([0, 1, 2, 3])
  })

  test('several that open with one schema at once add it once, at the epoch', async () => {
    const [name, schema] = [newName(), { 'item/n': { type: 'long' } }]
    const conns = await Promise.all([1, 2, 3].map(() => replica(name, { schema })))
    for (const conn of conns) expect(conn.db().attribute('item/n').inferred).toBe(false)
    expect((await conns[0].transact(ONE, { instant: new Date('2001-01-01') })).t).toBe(2)
  })

  test('a replica that was away, or a copy from before publication, takes up where it was', async () => {
    const [name, copy] = [newName(), tempFolder()]
    const original = await folderWith(connect, ONE)
    cpSync(original, copy, { recursive: true })
    await (await replica(name, { folder: original })).close()
    await folderWith(following(name), [{ 'item/n': 2 }], [{ 'item/n': 3 }])
    for (const folder of [original, copy]) {
      expect(valuesOf((await replica(name, { folder })).db(), 'item/n')).toEqual([1, 2, 3])
    }
  })

  test('a replica can be verified, reindexed and backed up, and its backup joins this log or starts another', async () => {
    const [name, file] = [newName(), join(tempFolder(), 'backup')]
    await folderWith(following(name), ONE, [{ 'item/n': 2 }])
    const conn = await replica(name)
    expect(await conn.backup(file)).toEqual({ t: 2 })
    await conn.reindex()
    await failure('INVALID_TRANSACTION', conn.excise(1))
    await conn.transact([{ 'item/n': 3 }])
    expect(await conn.verify()).toEqual({ ok: true, problems: [] })
    for (const [log, values] of [
      [name, [1, 2, 3]],
      [newName(), [1, 2]],
    ]) {
      const folder = tempFolder()
      await restore(file, folder)
      expect(valuesOf((await replica(log, { folder })).db(), 'item/n')).toEqual(values)
    }
  })

  test('a folder of another log or another database is refused, and nothing changes', async () => {
    const [name, other, empty] = [newName(), newName(), newName()]
    await folderWith(following(other), ONE)
    const folder = await folderWith(following(name), ONE)
    for (const wrong of [other, empty]) {
      expect((await failure('STORAGE', replica(wrong, { folder }))).message).toContain(`belongs to the log "${name}"`)
    }
    const stranger = await folderWith(connect, ONE)
    expect((await failure('STORAGE', replica(name, { folder: stranger }))).message).toContain('another database')
    await failure('NOT_FOUND', replica(empty, { folder: stranger, createIfMissing: false }))
    expect(await sql('select 1 from varve_log where name = $1', [empty])).toEqual([])
    expect((await replica(name, { folder })).db().t).toBe(1)
  })

  test('a folder is refused by a log of its name that was emptied, or begun again', async () => {
    const name = newName()
    const folder = await folderWith(following(name), ONE)
    await sql('delete from varve_log where name = $1', [name])
    expect((await failure('STORAGE', replica(name, { folder }))).message).toContain('this one is empty')
    await folderWith(following(name), ONE)
    expect((await failure('STORAGE', replica(name, { folder }))).message).toContain('another database')
  })

  test('without its log a replica can be read, and a write parts them with a warning', async () => {
    const [name, warned] = [newName(), warnings()]
    const folder = await folderWith(following(name), ONE)
    const reader = await connect({ folder })
    expect(valuesOf(reader.db(), 'item/n')).toEqual([1])
    await failure('UNKNOWN_ENTITY', reader.transact([['db/add', 99, 'item/n', 1]]))
    await reader.close()
    await (await replica(name, { folder })).close()
    expect(warned).toEqual([])

    const alone = await connect({ folder })
    for (const n of [2, 3]) await alone.transact([{ 'item/n': n }])
    await alone.close()
    expect(warned).toEqual([expect.stringContaining("can't rejoin")])
    expect((await failure('STORAGE', replica(name, { folder }))).message).toContain('diverged')
    await folderWith(following(name), [{ 'item/n': 4 }], [{ 'item/n': 3 }], [{ 'item/n': 5 }])
    expect((await failure('STORAGE', replica(name, { folder }))).message).toContain('diverged')
    expect((await replica(newName(), { folder })).db().t).toBe(3)
  })

  test('when the server loses commits, a replica that has them warns, reads on, and writes nothing', async () => {
    const [name, warned] = [newName(), warnings()]
    const conn = await replica(name, { timeout: 500 })
    for (const item of items(3)) await conn.transact([item])
    await sql('delete from varve_log where name = $1 and t > 1', [name])
    await until(() => expect(warned).toEqual([expect.stringContaining('diverged')]))
    expect((await failure('STORAGE', conn.transact(ONE))).message).toContain('diverged')
    await failure('STORAGE', conn.sync())
    expect(valuesOf(conn.db(), 'item/n')).toEqual([0, 1, 2])
    expect(await sql('select max(t) from varve_log where name = $1', [name])).toEqual([{ max: 1 }])
  })

  test.each([
    'update varve_log set bytes = set_byte(bytes, 20, get_byte(bytes, 20) # 1) where name = $1 and t = 2',
    'update varve_log set bytes = set_byte(bytes, 3, get_byte(bytes, 3) # 1) where name = $1 and t = -1',
    'delete from varve_log where name = $1 and t = 2',
    'delete from varve_log where name = $1 and t >= 0',
    'delete from varve_log where name = $1 and t = 3 and part = -2',
    'delete from varve_log where name = $1 and t = 3 and part > -2',
  ])('damage is found: %s', async (damage) => {
    const name = newName()
    await folderWith((options) => replica(name, { ...options, tuning: TINY }), ONE, ONE, [...items(160)])
    await sql(damage, [name])
    await failure('CORRUPT', replica(name))
  })
})
