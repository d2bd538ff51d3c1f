import type { Store } from '../../storage/store.js'
import { dropDamagedBlocks } from '../../storage/tables.js'
import type { Database } from '../db/database.js'
import { readEntries } from './entry.js'
import { withSorted } from './replay.js'

/** Builds all indexes anew from the log, in bounded memory. If the log is damaged it throws, and changes nothing. */
export function reindex(store: Store, { indexes, log, t }: Database): Promise<void> {
  return withSorted(store, indexes, t, readEntries(log, 0, t), async (layer) => {
    // The whole log has just been read, so whatever LevelDB can't read belongs to an index.
    await dropDamagedBlocks(store)
    await indexes.rebuild(layer)
  })
}
