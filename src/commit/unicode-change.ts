// Letters, case and normalization come from Node's Unicode tables, so another Node may split a text into other words.

import { expectedDigest } from '../../index/derived.js'
import { scanAll } from '../../index/sort/bulk-scan.js'
import { hasNonAsciiText, TEXT_INDEX } from '../../index/text/postings.js'
import { Digest } from '../../index/tree/audit.js'
import { eachRow } from '../../index/tree/scan.js'
import { runInSlices, type Task } from '../../model/task.js'
import { rethrowUnlessCorrupt } from '../../storage/errors.js'
import { unicodeVersion } from '../../storage/manifest.js'
import type { Store } from '../../storage/store.js'
import type { Database } from '../db/database.js'
import { readEntries } from '../db/log-entry.js'
import { withSortedLayer } from './replay.js'

/**
 * Brings the text index to this Node's Unicode version, and records that. It reads nothing if the manifest already has
 * that version. Damage does not stop a database from opening, so it only causes a warning. `checkMayMerge` may
 * refuse a rebuild by throwing.
 */
export async function adoptUnicodeVersion(store: Store, database: Database, checkMayMerge: () => void): Promise<void> {
  const { indexes, log, t } = database
  if (indexes.disk.manifest.unicode === unicodeVersion()) return
  try {
    if (await runInSlices(isTextIndexCurrent(store, database))) return await indexes.recordUnicodeVersion()
    checkMayMerge()
    await withSortedLayer(store, indexes, t, readEntries(log, 0, t), (layer) => indexes.rebuild(layer))
  } catch (error) {
    const problem = `The text index could not be updated to Unicode ${unicodeVersion()}, so searches may miss words.`
    process.emitWarning(`${problem} ${rethrowUnlessCorrupt(error).message}`, 'VarveWarning')
  }
}

function* isTextIndexCurrent(store: Store, { indexes }: Database): Task<boolean> {
  const { disk, tuning } = indexes
  indexes.checkTrees()
  if (!(yield* hasNonAsciiText(disk))) return true
  const stored = new Digest()
  yield* eachRow(scanAll('veat', disk.trees('veat')), (rows, i) => stored.addLife(rows, i))
  return stored.equals(yield* expectedDigest(TEXT_INDEX, disk, tuning, store.folder))
}
