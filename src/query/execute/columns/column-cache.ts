// Keeps the columns of attributes that queries read often. They lie in the cache of segments, so `cacheSize` bounds
// them, and an excision clears them. They hold datoms, never the result of a query.
//
// A column of the present stays in use after later commits. The log says which of its keys those touched, and only
// those keys are sought in the indexes. A column of the past serves only its own time.
import { fingerprint } from '../../../../model/value-map.js'
import { Ref, type Value } from '../../../../model/values.js'
import type { Attribute } from '../../../../schema/attribute.js'
import type { Database } from '../../../db/database.js'
import { readEntry } from '../../../db/log-entry.js'
import type { View } from '../../../db/view.js'
import { hashWith } from '../../values/terms.js'
import { Column } from './column.js'

/** A set of changed keys is this many flags, by a hash of the key. A false positive costs only a seek. */
const CHANGE_FLAGS = 2 ** 16
/** Following the log is given up when it has moved on by more transactions or datoms than these. */
const MOST_TRANSACTIONS = 1024
const MOST_DATOMS = 2 ** 16
/** A view that is only this many transactions old shares the columns of the present. */
const MOST_BEHIND = 64
/** One column may take this share of the cache. */
const LARGEST_SHARE = 1 / 4

/** A column that has been built or may be, and how much it has been missed. */
export class ColumnEntry {
  /** The transaction at which the column was read, or -1. */
  basis = -1
  /** The keys that have changed since then, if any have. */
  changed: Uint8Array | undefined = undefined
  /** The work done for want of the column, and the work at which building it will next be considered. */
  missed = 0
  threshold = 0

  /** `key` is its key in the cache. An entry without one belongs to a single run. */
  constructor(readonly key: string | undefined) {}

  reset(basis: number): void {
    this.basis = basis
    this.changed = undefined
    this.missed = 0
    this.threshold = 0
  }
}

interface Entries {
  readonly type: Attribute['type']
  /** The forward column and the reverse one. */
  readonly present: readonly ColumnEntry[]
  readonly past: readonly ColumnEntry[]
}

/** The columns of one database. */
export class ColumnCache {
  /** While this stays the same, so does the shared entry that serves a view. */
  version = 0
  private readonly attributes = new Map<number, Entries>()
  /** The changes up to this transaction are noted in the entries of the present. */
  private through = -1
  /** Whether any entry of the present may have been built. */
  private hasColumns = false

  constructor(private readonly database: Database) {}

  get largestColumn(): number {
    return this.database.indexes.segments.cache.capacity * LARGEST_SHARE
  }

  /** Returns the entry that serves a view. It is shared only if the view is a whole state that is in the log. */
  entryFor(view: View, attribute: Attribute, isReverse: boolean): ColumnEntry {
    const { basis } = view
    if (!view.isWhole || view.speculation || basis > this.database.t) return new ColumnEntry(undefined)
    if (basis > this.through) this.follow(basis)
    const entries = this.entriesOf(attribute)
    const present = entries.present[Number(isReverse)]
    if (basis === this.through) return present
    // The changes that are noted include those up to any earlier time since the column was read.
    const isNear = !present.changed || this.through - basis <= MOST_BEHIND
    if (isNear && basis >= present.basis && this.columnOf(present)) return present
    const past = entries.past[Number(isReverse)]
    if (past.basis !== basis) this.drop(past, basis)
    return past
  }

  columnOf({ key, basis }: ColumnEntry): Column | undefined {
    const found = key === undefined || basis < 0 ? undefined : this.database.indexes.segments.cache.get(key)
    return found instanceof Column ? found : undefined
  }

  /** Keeps a column that was read from this view, unless its entry has moved on meanwhile. */
  store(view: View, attribute: Attribute, isReverse: boolean, column: Column): void {
    const entry = this.entryFor(view, attribute, isReverse)
    const isLate = entry === this.entriesOf(attribute).present[Number(isReverse)] && view.basis < this.through
    if (entry.key === undefined || isLate) return
    entry.reset(view.basis)
    this.hasColumns = true
    this.version++
    this.database.indexes.segments.cache.set(entry.key, column, column.bytes)
  }

  private entriesOf({ id, type }: Attribute): Entries {
    let entries = this.attributes.get(id)
    // The type decides how a column holds tuples.
    if (entries?.type !== type) {
      const pair = (time: string): ColumnEntry[] =>
        [0, 1].map((side) => new ColumnEntry(`column ${id} ${side} ${time}`))
      entries = { type, present: pair('present'), past: pair('past') }
      for (const entry of [...entries.present, ...entries.past]) this.drop(entry, -1)
      this.attributes.set(id, entries)
    }
    return entries
  }

  private drop(entry: ColumnEntry, basis: number): void {
    this.database.indexes.segments.cache.delete(entry.key as string)
    entry.reset(basis)
    this.version++
  }

  /** Notes the keys that the transactions up to `t` changed. */
  private follow(t: number): void {
    const { indexes, log } = this.database
    let datoms = t - this.through > MOST_TRANSACTIONS ? Infinity : 0
    for (let next = this.through + 1; next <= t && this.hasColumns && datoms <= MOST_DATOMS; next++) {
      for (const rows of indexes.memtable.rowsOf(next) ?? readEntry(log, next)) {
        datoms += rows.size
        if (datoms > MOST_DATOMS) break
        for (let i = 0; i < rows.size; i++) {
          const present = this.attributes.get(rows.a[i])?.present
          if (!present) continue
          const [forward, reverse] = present
          if (forward.basis >= 0) noteChange(forward, flagOfId(rows.e[i]))
          if (reverse.basis >= 0) noteChange(reverse, flagOfValue(rows.value(i)))
        }
      }
    }
    if (datoms > MOST_DATOMS && this.hasColumns) {
      for (const { present } of this.attributes.values()) for (const entry of present) this.drop(entry, -1)
      this.hasColumns = false
    }
    this.through = t
    this.version++
  }
}

function noteChange(entry: ColumnEntry, flag: number): void {
  entry.changed ??= new Uint8Array(CHANGE_FLAGS)
  entry.changed[flag] = 1
}

export function flagOfId(id: number): number {
  return id & (CHANGE_FLAGS - 1)
}

/** Equal values have the same flag. */
export function flagOfValue(value: Value): number {
  if (value instanceof Ref) return flagOfId(value.id)
  if (typeof value === 'number' || typeof value === 'bigint') return flagOfId(hashWith(0, Number(value)))
  const text = typeof value === 'string' ? value : fingerprint(value)
  let hash = 0
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193)
  return flagOfId(hash ^ (hash >>> 16))
}
