// Brings a store to the state of its last durable transaction.
import { randomBytes } from 'node:crypto'
import { Cell } from '../../index/cell.js'
import { Indexes } from '../../index/indexes.js'
import { FOREVER, Rows } from '../../index/rows.js'
import type { Tuning } from '../../index/tuning.js'
import { ATTRIBUTE_BASE } from '../../model/ids.js'
import { builtInFacts } from '../../schema/built-ins.js'
import { logKey } from '../../storage/keys.js'
import { markLevel, notFound, notOurs } from '../../storage/location.js'
import { Log } from '../../storage/log.js'
import { findManifest, type Manifest, putManifest } from '../../storage/manifest.js'
import { Batch, corrupt, type Store } from '../../storage/store.js'
import { Database } from '../db/database.js'
import { putEntry, readEntry } from './entry.js'
import { indexLog } from './replay.js'

export interface RecoveryOptions {
  readonly createIfMissing: boolean
  readonly cacheSize: number
  readonly tuning: Tuning
}

/** The earliest time that a `Date` holds, so that a first transaction may have any instant. */
const DAWN = -8.64e15

/** A tail of more merges' worth than this, as an interrupted replay leaves, goes to the trees and not to memory. */
const LONGEST_TAIL = 8

/** Reads the manifest, replays the log's tail, and deletes what unfinished work left behind. */
export async function recover(store: Store, options: RecoveryOptions): Promise<Database> {
  const manifest = findManifest(store) ?? (await create(store, options.createIfMissing))
  markLevel(store)
  const log = new Log(store)
  const indexes = new Indexes(store, manifest, options.tuning, options.cacheSize)
  const database = new Database(manifest.databaseId, indexes, log)
  database.t = await log.recover(Math.max(manifest.t, 0))
  await indexes.reclaim()
  await readTail(store, database)
  return database
}

/** A missing entry throws: LevelDB skips a damaged record of its own log, and keeps those after it. */
async function readTail(store: Store, { indexes, log, t: last }: Database): Promise<void> {
  for (let t = indexes.trees.t + 1; t <= last; t++) {
    const isLong = log.head(t).chunks > 1 || indexes.recent.load > LONGEST_TAIL * indexes.tuning.mergeRows
    if (isLong) return indexLog(store, indexes, last)
    for (const rows of readEntry(log, t)) indexes.add(t, rows)
  }
}

/** Writes transaction 0, which holds the built-in entities, and a manifest with no trees. */
async function create(store: Store, isAllowed: boolean): Promise<Manifest> {
  const location = store.folder ?? 'this store'
  if ((await store.keys({}, 1)).length) {
    throw store.folder || (await store.keys({ gte: logKey(0, 0), lt: logKey(0, 1) }, 1)).length
      ? corrupt('the manifest is missing')
      : notOurs(location)
  }
  if (!isAllowed) throw notFound(location)
  const rows = new Rows()
  for (const [e, a, value] of builtInFacts()) rows.push(e, a, new Cell().setValue(value), 0, FOREVER)
  const manifest = { databaseId: randomBytes(8).toString('hex'), t: -1, nextSegment: 1, roots: {}, garbage: [] }
  const batch = new Batch()
  putEntry(batch, { t: 0, instant: DAWN, nextEntity: 1, nextAttribute: ATTRIBUTE_BASE, schemaT: 0 }, rows)
  putManifest(batch, manifest)
  await store.write(batch)
  return manifest
}
