import { VarveError } from '../model/errors.js'
import { MANIFEST_KEY } from './keys.js'
import { packRecord, unpackRecord } from './pack.js'
import type { Batch, Store } from './store.js'

/** The version of everything on disk. A change needs a migration from each earlier one. */
export const FORMAT = 1

/** The one block that is ever overwritten: it says which segments are the indexes. */
export interface Manifest {
  /** Random, and kept for life, through backups too. */
  readonly databaseId: string
  /** The trees hold every transaction up to this one, and the log's tail holds the rest. */
  readonly t: number
  /** Segments from this id up are left over from unfinished work. */
  readonly nextSegment: number
  /** The root segment of each tree that is not empty, by the tree's name. */
  readonly roots: Readonly<Record<string, number>>
  /** Segments that the last merge replaced, which may not have been deleted yet. */
  readonly garbage: readonly number[]
}

export function checkFormat(format: number): void {
  if (format === FORMAT) return
  const message = `The database has format ${format}, and this release of varve reads format ${FORMAT}. Upgrade varve.`
  throw new VarveError('FORMAT_VERSION', message, { format, supported: FORMAT })
}

export function putManifest(batch: Batch, { databaseId, t, nextSegment, roots, garbage }: Manifest): void {
  batch.put(MANIFEST_KEY, packRecord([FORMAT, databaseId, t, nextSegment, Object.entries(roots), garbage]))
}

type ManifestRecord = [number, string, number, number, [string, number][], number[]]

export function findManifest(store: Store): Manifest | undefined {
  const bytes = store.find(MANIFEST_KEY)
  if (!bytes) return undefined
  // In every format the version is the record's first item.
  checkFormat(unpackRecord(bytes, 'the manifest', ([format]: ManifestRecord) => format))
  return unpackRecord(bytes, 'the manifest', ([, databaseId, t, nextSegment, roots, garbage]: ManifestRecord) => ({
    databaseId,
    t,
    nextSegment,
    roots: Object.fromEntries(roots),
    garbage,
  }))
}
