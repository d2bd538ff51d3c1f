import { awaited, type Task } from '../../model/task.js'
import { ByteReader } from '../../storage/bytes.js'
import type { Scratch } from '../../storage/scratch.js'
import type { Cell } from '../rows/cell.js'
import type { IndexName } from '../rows/key.js'
import { FOREVER, Rows } from '../rows/rows.js'
import type { Layer, LayerTree } from '../tree/layer.js'
import type { Branch } from '../tree/node.js'
import type { Scan } from '../tree/scan.js'
import type { Tuning } from '../tree/tuning.js'
import { scanAll } from './bulk-scan.js'
import { firstSegmentOf, RunStore } from './run-store.js'
import { type EncodedRun, type SortWorker, sharedCopy } from './sort-worker.js'
import { SortedRows } from './sorted-rows.js'

/** The sizes for one piece of work, and where it may spill. Without a scratch file it stays in memory. */
export interface Workspace {
  readonly tuning: Tuning
  readonly scratch?: Scratch
  readonly worker?: SortWorker
}

/** The memory of a row in a buffer, with its share of the sort's tables. */
const ROW_BYTES = 56

/** Returns empty rows with room for about this many, or for as many as will fit. Rows that may spill are packed. */
export function newBuffer({ scratch, tuning }: Workspace, expected: number): Rows {
  // A buffer may take a few more rows between two checks of whether it is full.
  const capacity = Math.min(expected, Math.ceil((1.02 * tuning.spillBytes) / ROW_BYTES))
  return scratch ? Rows.packed(capacity, capacity * 32) : new Rows(capacity)
}

/**
 * Returns the buffer to go on with. A packed one that turns out to be large moves once into room for a full one. Pages
 * that are never written take no memory, so that costs less than growing, and holds the event loop for less long.
 */
export function withRoom(buffer: Rows, workspace: Workspace, coming = 1): Rows {
  return buffer.size + coming <= buffer.e.length || !workspace.scratch ? buffer : enlarged(buffer, workspace)
}

function enlarged(buffer: Rows, workspace: Workspace): Rows {
  const { segmentRows, spillBytes } = workspace.tuning
  if (buffer.size < 64 * segmentRows || 2 * buffer.size * ROW_BYTES > spillBytes) return buffer
  const large = newBuffer(workspace, Infinity)
  large.pushRows(buffer, 0, buffer.size)
  return large
}

export function isFull(buffer: Rows, { scratch, tuning }: Workspace): boolean {
  return scratch !== undefined && buffer.size * ROW_BYTES + buffer.packedBytes > tuning.spillBytes
}

/** A run that the worker is writing. */
interface DelegatedRun {
  readonly run: number
  readonly holds: LayerTree['holds']
  readonly reply: Promise<EncodedRun>
}

/**
 * Takes any number of rows in any order, and is then a layer that returns them sorted. When `full`, `spill` sorts the
 * buffer into a tree in the scratch file, so memory stays bounded. A retraction replaces its twin added earlier.
 *
 * After the last spill, `finish` must run before the rows are read. A scan is no good after more rows are added.
 */
export class ExternalSort implements Layer {
  /** The rows that have not spilled, in the order added. */
  buffer: Rows
  /** How many rows were added. */
  size = 0
  retractions = 0
  private store: RunStore | undefined
  /** For each run, oldest first, its tree in each of `indexes`. */
  private readonly runs: LayerTree[][] = []
  private delegated: DelegatedRun | undefined
  /** The buffer as it was last read. */
  private sorted: { size: number; rows: SortedRows; trees: Partial<Record<IndexName, LayerTree>> } | undefined

  constructor(
    readonly t: number,
    /** The orders in which spilled rows can be read. */
    readonly indexes: readonly IndexName[],
    readonly workspace: Workspace,
    /** About how many rows will come, which saves growing the buffer, or the empty buffer to use. */
    room: number | Rows = 8,
  ) {
    this.buffer = typeof room === 'number' ? newBuffer(workspace, room) : room
  }

  get full(): boolean {
    return isFull(this.buffer, this.workspace)
  }

  add(e: number, a: number, value: Cell, t: number, until: number): void {
    this.buffer = withRoom(this.buffer, this.workspace)
    this.buffer.push(e, a, value, t, until)
    this.size++
    if (until !== FOREVER) this.retractions++
  }

  addRow(rows: Rows, i: number): void {
    this.buffer = withRoom(this.buffer, this.workspace)
    this.buffer.pushRow(rows, i)
    this.size++
    if (rows.until[i] !== FOREVER) this.retractions++
  }

  /** Adds rows `[from, to)`, none of them retracted, to a sort that may spill. `t` replaces theirs, if it is given. */
  addLive(rows: Rows, from: number, to: number, t?: number): void {
    this.buffer = withRoom(this.buffer, this.workspace, to - from)
    const { buffer } = this
    buffer.pushRows(rows, from, to)
    if (t !== undefined) buffer.t.fill(t, buffer.size - (to - from), buffer.size)
    this.size += to - from
  }

  /** Makes a run of the buffer: on the worker if that is idle, and otherwise here, so that both threads stay busy. */
  *spill(): Task {
    const { scratch, tuning, worker } = this.workspace
    const { buffer, indexes, holds } = this
    this.store ??= new RunStore(scratch as Scratch)
    if (this.delegated && worker?.isIdle) yield* this.collect(this.delegated)
    const run = this.store.startRun()
    if (worker?.isIdle && !this.delegated) {
      const { spare } = worker
      worker.spare = undefined
      const rows = yield* sharedCopy(buffer, spare?.rows)
      const request = { rows, indexes, tuning, hasRetractions: holds === 'mixed', firstSegment: firstSegmentOf(run) }
      this.delegated = { run, holds, reply: worker.run({ ...request, spare: spare?.blocks }) }
    } else this.addRun(run, holds, yield* this.sortedBuffer().rows.write(this.store.sinkFor(run)))
    buffer.clear()
    this.sorted = undefined
  }

  /** Empties a sort that may spill and has finished, for reuse. */
  clear(): void {
    this.buffer.clear()
    this.size = this.retractions = this.runs.length = 0
    this.store = this.sorted = undefined
  }

  /** Sorts the buffer in steps, so that no read has to do so at once, and waits for the worker. More rows may follow. */
  *finish(): Task {
    if (this.buffer.size > this.workspace.tuning.segmentRows) {
      for (const index of this.indexes) yield* this.sortedBuffer().rows.order(index)
    }
    if (this.delegated) yield* this.collect(this.delegated)
  }

  /** The buffer is sorted for an index when it is first read in that order. */
  trees(index: IndexName): readonly LayerTree[] {
    if (this.delegated) throw new Error('A sort was read before it had finished.')
    const { rows, trees } = this.sortedBuffer()
    trees[index] ??= { root: rows.tree(index), holds: this.holds }
    const place = this.indexes.indexOf(index)
    if (this.runs.length === 0 || place < 0) return [trees[index]]
    return [trees[index], ...this.runs.map((run) => run[place]).reverse()]
  }

  /** Every row, in order. */
  scan(index: IndexName): Scan {
    return scanAll(index, this.trees(index))
  }

  private get holds(): LayerTree['holds'] {
    return this.retractions ? 'mixed' : 'live'
  }

  private sortedBuffer(): NonNullable<ExternalSort['sorted']> {
    const { size, buffer, indexes, retractions, workspace } = this
    if (this.sorted?.size !== size) {
      this.sorted = { size, rows: new SortedRows(buffer, indexes, retractions > 0, workspace.tuning), trees: {} }
    }
    return this.sorted
  }

  /** Waits for a run from the worker, and stores its blocks. */
  private *collect(delegated: DelegatedRun): Task {
    const { roots, names, blocks, rows } = yield* awaited(delegated.reply)
    const reader = new ByteReader(Buffer.from(blocks))
    for (const name of names) {
      this.store?.put(name, reader.blob())
      yield
    }
    this.addRun(delegated.run, delegated.holds, roots)
    this.delegated = undefined
    if (this.workspace.worker) this.workspace.worker.spare = { rows, blocks }
  }

  private addRun(run: number, holds: LayerTree['holds'], roots: number[]): void {
    this.runs[run] = roots.map((id) => ({ root: this.store?.node(id) as Branch, holds }))
  }
}

/** Joins the newest of some layers that have not spilled while they are alike in size, so that n make log n. */
export function mergeSimilarSizes(newestFirst: readonly ExternalSort[]): ExternalSort[] {
  const layers = [...newestFirst]
  while (layers.length > 1 && layers[1].size <= 2 * layers[0].size) {
    const joined = new ExternalSort(layers[0].t, layers[0].indexes, layers[0].workspace)
    for (const { buffer } of [layers[1], layers[0]]) for (let i = 0; i < buffer.size; i++) joined.addRow(buffer, i)
    layers.splice(0, 2, joined)
  }
  return layers
}
