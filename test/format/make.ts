// Made test/fixtures/format-1, with `npm run build && npx tsx test/format/make.ts FOLDER`. That sample is never made
// again: it is there to show that later releases read what this one wrote.
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { open, printEdn } from 'varve'
import { openTuned } from '../../dist/src/api/open.js'
import { instantOf, MERGED, TAIL } from './story.js'

const DEEP_TREES = { segmentRows: 4, segmentBytes: 4096, largeBytes: 4096, mergeRows: 8, spillBytes: 2 ** 20 }

const [folder] = process.argv.slice(2)
const location = join(folder, 'database')

async function write(conn, transactions) {
  for (const forms of transactions) await conn.transact(forms, { instant: instantOf(conn.db().t + 1) })
}

const first = await openTuned(DEEP_TREES, location)
await write(first, MERGED)
await first.close()

const conn = await open(location)
await write(conn, TAIL)
await conn.backup(join(folder, 'backup'))
const lines = Array.from(conn.db().history().datoms('eavt'), (datom) => printEdn(Object.values(datom)))
writeFileSync(join(folder, 'history.edn'), `[${lines.join('\n ')}]\n`)
await conn.close()
for (const file of ['LOCK', 'LOG', 'LOG.old']) rmSync(join(location, file), { force: true })
