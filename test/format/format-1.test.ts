import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { kw, parseEdn, restore } from 'varve'
import { expect, test } from 'vitest'
import { connect, tempFolder } from '../support/fixture.js'
import { ITEMS, instantOf, LONG_TEXT, MERGED, TAIL, VALUES } from './story.js'

const SAMPLE = 'test/fixtures/format-1'
const SEARCH = '[:find [?n ...] :in $ ?words :where [(fulltext $ :item/note ?words) [[?e]]] [?e :item/number ?n]]'

test.each([
  ['database', (folder) => cpSync(join(SAMPLE, 'database'), folder, { recursive: true })],
  ['backup', (folder) => restore(join(SAMPLE, 'backup'), folder)],
])('a %s of format 1 has every fact, and takes more', async (_, unpack) => {
  const folder = join(tempFolder(), 'copy')
  await unpack(folder)
  const conn = await connect({ folder, createIfMissing: false })
  const db = conn.db()
  expect(await conn.verify()).toEqual({ ok: true, problems: [] })

  const history = parseEdn(readFileSync(join(SAMPLE, 'history.edn'), 'utf8'))
  expect(Array.from(db.history().datoms('eavt'), Object.values)).toEqual(history)
  for (const [type, values] of Object.entries(VALUES)) {
    expect(
      Array.from(db.datoms('avet', `v/${type}`), ({ v }) => v),
      type,
    ).toStrictEqual(values)
  }
  const instants = [...MERGED, ...TAIL].map((_, i) => instantOf(i + 1))
  expect(Array.from(conn.log(), ({ instant }) => instant)).toEqual(instants)

  const note = (t) => db.asOf(t).entity(['item/number', 0])['item/note']
  expect([3, 5, 7].map(note)).toEqual(['First draft of item 0', LONG_TEXT, 'A calm morning'])
  expect([db.asOf(5).attribute('guessed').inferred, db.attribute('renamed').type]).toEqual([true, 'data'])
  expect(db.entid(kw('http://example.org/other'))).toBe(2)
  expect(db.asOf(3).q(SEARCH, 'draft')).toHaveLength(ITEMS)
  const found = [
    db.q(SEARCH, 'creme 東京 7'),
    db.q(SEARCH, 'calm'),
    db.q(SEARCH, 'stormy'),
    db.asOf(6).q(SEARCH, 'stormy'),
  ]
  expect(found).toEqual([[7], [0], [], [0]])

  const { tempids } = await conn.transact([{ 'db/id': 'new', 'item/number': -1 }])
  expect(tempids.new).toBe(ITEMS + 5)
})
