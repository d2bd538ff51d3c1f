import type { Attribute } from '../../../../schema/attribute.js'
import type { View } from '../../../db/view.js'
import type { Run } from '../runtime/run.js'
import type { Column } from './column.js'
import { BYTES_PER_DATOM, ColumnBuilder } from './column-builder.js'
import { ColumnCache, type ColumnEntry } from './column-cache.js'

/** The work of building any column, and of each datom whose value is decoded or hashed. Reading a number is one unit. */
const SETUP_WORK = 512
const DECODING_WORK = 4
const HASHING_WORK = 12
const UNCODED_TYPES = ['ref', 'long', 'double', 'float', 'instant', 'boolean']

/**
 * One operator's access to one column. The column is built once the work done without it would have paid for it, so a
 * query never takes more than a small multiple of what the better of the two methods would.
 */
export class ColumnSource {
  column: Column | undefined = undefined
  /** Flags for the keys that have changed since the column was read, if any have. */
  changed: Uint8Array | undefined = undefined
  private view!: View
  private cache!: ColumnCache
  private entry!: ColumnEntry
  private builder: ColumnBuilder | undefined = undefined
  private version = -1
  private generation = 0
  /** The work that this run has done for want of the column. */
  private missed = 0

  constructor(
    private readonly run: Run,
    private readonly source: number,
    private readonly attribute: Attribute,
    private readonly isReverse: boolean,
  ) {
    this.reset()
  }

  /** Takes the column that the cache has for the run's view, if it has one. */
  reset(): void {
    const view = this.run.view(this.source)
    if (view.database !== this.view?.database) this.cache = view.database.stateOf(ColumnCache)
    if (view !== this.view || this.version !== this.cache.version || this.entry.key === undefined)
      this.entry = this.cache.entryFor(view, this.attribute, this.isReverse)
    this.view = view
    this.version = this.cache.version
    this.column = this.cache.columnOf(this.entry)
    this.changed = this.column && this.entry.changed
    this.builder = undefined
    this.missed = 0
  }

  get isBuilding(): boolean {
    return this.builder !== undefined
  }

  /** Notes work that a fresh column would save, and starts to build one if that is now worth it. */
  miss(work: number): void {
    const { entry, view, attribute } = this
    this.missed += work
    entry.missed += work
    if (entry.missed < Math.max(entry.threshold, SETUP_WORK) || this.builder) return
    const count = view.borrow('aevt').match(undefined, attribute.id).estimate()
    const isByValue = this.isReverse && attribute.type !== 'ref'
    const cost =
      SETUP_WORK + count * (isByValue ? HASHING_WORK : UNCODED_TYPES.includes(attribute.type) ? 1 : DECODING_WORK)
    entry.threshold = cost
    const bytes = count * BYTES_PER_DATOM * (isByValue ? 4 : 1)
    const isShared = entry.key !== undefined && bytes <= this.cache.largestColumn
    if (isShared ? entry.missed < cost : this.missed < cost || !this.run.budget.canSpare(bytes)) return
    this.builder = new ColumnBuilder(view, attribute, this.isReverse, count)
    this.generation = view.database.indexes.generation
  }

  /** Does one step of the building. */
  build(): void {
    const { run, view, cache, entry } = this
    const builder = this.builder as ColumnBuilder
    const column = builder.step(run.budget)
    const isTooLarge = builder.bytes > cache.largestColumn && !run.budget.canSpare(builder.bytes)
    if (!column && !isTooLarge) return
    this.builder = undefined
    this.missed = 0
    entry.missed = 0
    // Its values were longer than expected. It is tried again only after many times the work.
    if (builder.bytes > cache.largestColumn) entry.missed = -16 * entry.threshold
    if (!column) return
    this.column = column
    this.changed = undefined
    if (entry.key === undefined || column.bytes > cache.largestColumn) run.arena.reserve(column.bytes)
    else if (this.generation === view.database.indexes.generation)
      cache.store(view, this.attribute, this.isReverse, column)
  }
}
