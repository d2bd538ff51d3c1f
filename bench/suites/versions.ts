// What the past costs: the same pulls where each value has had one version, and where it has had many.
import { deepStrictEqual } from 'node:assert'
import { type Connection, type Db, open } from 'varve'
import { type Attribute, schemaOf } from '../data/dataset.js'
import { LOOK_UPS } from '../data/inputs.js'
import { seeded } from '../data/random.js'
import { alternate, timed } from '../measure.js'
import type { Context, Result } from './suite.js'

const ITEMS = 2000
const VERSIONS = 100

const ATTRIBUTES: Attribute[] = [
  { name: 'item/key', type: 'string', unique: true },
  { name: 'item/title', type: 'string' },
  { name: 'item/status', type: 'string' },
  { name: 'item/stock', type: 'long' },
  { name: 'item/price', type: 'double' },
]

export async function* measure({ workspace, runs }: Context): AsyncGenerator<Result> {
  const single = await withVersions(workspace.empty('one-version'), 1)
  const many = await withVersions(workspace.empty('many-versions'), VERSIONS)
  const middle = VERSIONS / 2
  const [one, now, asOf] = await alternate(runs, [
    pulls(single.db(), 1),
    pulls(many.db(), VERSIONS),
    pulls(many.db().asOf(many.db().t - middle), VERSIONS - middle),
  ])
  yield { workload: 'one-version', samples: one }
  yield { workload: 'versions-now', samples: now }
  yield { workload: 'versions-as-of', samples: asOf }
  await Promise.all([single.close(), many.close()])
}

function item(n: number, version: number): Record<string, string | number> {
  return {
    'item/key': `item-${n}`,
    'item/title': `Edition ${version} of item ${n}`,
    'item/status': `stage ${(n + version) % 7}`,
    'item/stock': (n * 31 + version * 17) % 1000,
    'item/price': n + version / 4,
  }
}

/** Reopened, so that no merge is running while it is read. */
async function withVersions(folder: string, versions: number): Promise<Connection> {
  const conn = await open(folder)
  await conn.transact(schemaOf(ATTRIBUTES))
  for (let version = 1; version <= versions; version++) {
    await conn.transact(Array.from({ length: ITEMS }, (_, n) => item(n, version)))
  }
  await conn.close()
  return open(folder)
}

/** Checks that the database holds this version of every item, and gives the run to time. */
function pulls(db: Db, version: number): () => Promise<number> {
  const pull = (key: string): object | null => db.pull('[*]', ['item/key', key])
  for (let n = 0; n < ITEMS; n++) {
    deepStrictEqual(pull(`item-${n}`), { 'db/id': db.entid(['item/key', `item-${n}`]), ...item(n, version) })
  }
  const random = seeded(1)
  const keys = Array.from({ length: LOOK_UPS }, () => `item-${Math.floor(random() * ITEMS)}`)
  return async () => (await timed(() => keys.forEach(pull))).ms
}
