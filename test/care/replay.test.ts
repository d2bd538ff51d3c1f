import { expect, test } from 'vitest'
import { replay } from '../../src/connection/replay.js'
import { connect, failure, TINY, tempFolder } from '../support/fixture.js'

async function source() {
  const conn = await connect({ tuning: TINY })
  for (let n = 0; n < 12; n++) {
    await conn.transact(
      Array.from({ length: n % 4 ? 2 : 30 }, (_, i) => ({ 'db/ident': `:e${i}`, n, text: 'x'.repeat(n * 9) })),
    )
  }
  const { log, t } = conn.db().view.database
  const entries = Array.from({ length: t }, (_, i) => ({ head: log.head(i + 1), chunks: [...log.chunks(i + 1)] }))
  return { db: conn.db(), entries }
}

const history = (db) => [...db.history().datoms('eavt')]

test('a replay gives the history of its source', async () => {
  const { db, entries } = await source()
  const folder = tempFolder()
  const copy = await connect({ folder, tuning: TINY })
  await replay(copy.transactor.writer, entries)
  await copy.close()
  expect(history((await connect({ folder })).db())).toEqual(history(db))
})

test('a replay keeps the whole entries before one that is cut short', async () => {
  const { db, entries } = await source()
  entries[8].chunks.pop()
  const folder = tempFolder()
  const copy = await connect({ folder, tuning: TINY })
  await failure('CORRUPT', replay(copy.transactor.writer, entries))
  expect(copy.transactor.writer.tip.basis).toBe(8)
  await copy.close()
  expect(history((await connect({ folder })).db())).toEqual(history(db.asOf(8)))
})
