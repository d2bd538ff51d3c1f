// Rows of terms in typed arrays: the hash table behind every join, group and set of a query.
import type { Arena } from './arena.js'
import { hashWith } from './terms.js'

/** Rows in columnar form: row `i` is item `i` of each array. */
export type Columns = readonly Float64Array[]

const NO_CELLS: Float64Array = new Float64Array(0)
const NO_LINKS: Int32Array = new Int32Array(0)
/** The one entry of a table that has no hash index yet. It is always empty. */
const NO_ENTRIES: Int32Array = new Int32Array(2)

/** A table with this much room takes long to grow. So it grows in steps, as a chore, once it has only `MARGIN` rows to spare. */
const LARGE = 2 ** 15
const MARGIN = 4096
/** How many items of an array one step moves. */
const STEP = 2 ** 14

/** A set of rows if it is filled with the `add` methods, or a list if with `append`. Rows are numbered as they come. */
export class Table {
  size = 0
  /** Row after row. The array is replaced as the table grows. */
  cells = NO_CELLS
  private capacity = 0
  /** Up to this size it need do nothing to make room. */
  private roomy = 0
  /**
   * The hash index, with linear probing. An entry is one more than a row's number, or zero, and then the row's hash. So
   * a search for a new row, and the growth of the index, read no cells. It is at most half full.
   */
  private entries = NO_ENTRIES

  constructor(
    readonly width: number,
    private readonly arena: Arena,
    /** Whether `maxRows` applies. */
    private readonly isLimited = true,
  ) {}

  append(columns: Columns, i: number): number {
    this.checkSize(this.size + 1)
    if (this.size >= this.roomy) this.makeRoom(1)
    const { cells, width } = this
    for (let k = 0, at = this.size * width; k < width; k++) cells[at + k] = columns[k][i]
    return this.size++
  }

  /** Adds one row unless it is there. Returns its number. */
  addRow(terms: readonly number[]): number {
    this.reserveIndexed(1)
    const { cells, width, entries } = this
    const mask = entries.length - 2
    let hash = 0
    for (let k = 0; k < width; k++) hash = hashWith(hash, terms[k])
    let at = (hash << 1) & mask
    for (; entries[at] !== 0; at = (at + 2) & mask) {
      if (entries[at + 1] !== hash) continue
      const row = entries[at] - 1
      let k = 0
      while (k < width && cells[row * width + k] === terms[k]) k++
      if (k === width) return row
    }
    this.checkSize(this.size + 1)
    for (let k = 0; k < width; k++) cells[this.size * width + k] = terms[k]
    entries[at] = ++this.size
    entries[at + 1] = hash
    return this.size - 1
  }

  /** Adds the rows that are not there, and writes each row's number to `numbers`. */
  addAll(columns: Columns, count: number, numbers: Int32Array): void {
    this.reserveIndexed(count)
    // The hashes come first, so that the CPU can wait for several entries at once.
    if (this.width === 0) numbers.fill(0, 0, count)
    for (let k = 0; k < this.width; k++) hashColumn(columns[k], count, numbers, k === 0 ? 0 : -1)
    if (this.width === 1) this.addSingles(columns[0], count, numbers)
    else this.addHashed(columns, count, numbers)
    this.checkSize(this.size)
  }

  /** As `addAll`, but writes the positions of the rows that were new to `selection`. Returns how many were. */
  addNew(columns: Columns, count: number, selection: Int32Array): number {
    const first = this.size
    this.addAll(columns, count, selection)
    let added = 0
    for (let i = 0; i < count; i++) if (selection[i] === first + added) selection[added++] = i
    return added
  }

  /** Returns the number of the row that equals row `i` of the columns, or -1. */
  find(columns: Columns, i: number): number {
    const { cells, width, entries } = this
    const mask = entries.length - 2
    let hash = 0
    for (let k = 0; k < width; k++) hash = hashWith(hash, columns[k][i])
    for (let at = (hash << 1) & mask; entries[at] !== 0; at = (at + 2) & mask) {
      if (entries[at + 1] !== hash) continue
      const row = entries[at] - 1
      let k = 0
      while (k < width && cells[row * width + k] === columns[k][i]) k++
      if (k === width) return row
    }
    return -1
  }

  /** Copies one column of rows `[from, from + count)`. */
  read(column: number, from: number, count: number, target: Float64Array): void {
    const { cells, width } = this
    for (let i = 0, at = from * width + column; i < count; i++, at += width) target[i] = cells[at]
  }

  /** Copies one column of the listed rows. */
  gather(column: number, rows: Int32Array, count: number, target: Float64Array): void {
    const { cells, width } = this
    for (let i = 0; i < count; i++) target[i] = cells[rows[i] * width + column]
  }

  /** Empties the table, in time that follows its rows and not its capacity. */
  clear(): void {
    const { entries, cells, width, size } = this
    const mask = entries.length - 2
    this.size = 0
    if (size === 0 || entries === NO_ENTRIES) return
    if (size > 4 && entries.length <= size * 64) entries.fill(0)
    else {
      for (let row = 0; row < size; row++) {
        let hash = 0
        for (let k = 0; k < width; k++) hash = hashWith(hash, cells[row * width + k])
        // Each run of entries starts at the place of some row's hash, so this reaches them all.
        for (let at = (hash << 1) & mask; entries[at] !== 0; at = (at + 2) & mask) entries[at] = 0
      }
    }
  }

  /** Replaces each hash by its row's number. Most keys are one term, and this loop takes half the time of the next. */
  private addSingles(terms: Float64Array, count: number, hashes: Int32Array): void {
    const { cells, entries } = this
    const mask = entries.length - 2
    let { size } = this
    for (let i = 0; i < count; i++) {
      const hash = hashes[i]
      let at = (hash << 1) & mask
      while (entries[at] !== 0 && (entries[at + 1] !== hash || cells[entries[at] - 1] !== terms[i]))
        at = (at + 2) & mask
      if (entries[at] === 0) {
        cells[size++] = terms[i]
        entries[at] = size
        entries[at + 1] = hash
      }
      hashes[i] = entries[at] - 1
    }
    this.size = size
  }

  private addHashed(columns: Columns, count: number, hashes: Int32Array): void {
    const { cells, width, entries } = this
    const mask = entries.length - 2
    let { size } = this
    for (let i = 0; i < count; i++) {
      const hash = hashes[i]
      let at = (hash << 1) & mask
      for (; entries[at] !== 0; at = (at + 2) & mask) {
        if (entries[at + 1] !== hash) continue
        const start = (entries[at] - 1) * width
        let k = 0
        while (k < width && cells[start + k] === columns[k][i]) k++
        if (k === width) break
      }
      if (entries[at] === 0) {
        for (let k = 0, start = size * width; k < width; k++) cells[start + k] = columns[k][i]
        entries[at] = ++size
        entries[at + 1] = hash
      }
      hashes[i] = entries[at] - 1
    }
    this.size = size
  }

  private checkSize(size: number): void {
    if (this.isLimited) this.arena.budget.checkRows(size)
  }

  /** Makes room for so many more rows, in the cells and in the hash index. */
  private reserveIndexed(count: number): void {
    if (this.size + count > this.roomy) this.makeRoom(count)
    const old = this.entries
    if (old.length >= this.capacity * 4) return
    this.entries = this.arena.ints(this.capacity * 4, true)
    rehash(old, 0, old.length, this.entries)
    this.arena.discard(old)
  }

  private makeRoom(count: number): void {
    if (this.size + count <= this.capacity) {
      this.roomy = this.capacity
      this.arena.chores.push(this.growInSteps(this.capacity))
      return
    }
    const capacity = grown(this.capacity, this.size + count)
    const cells = this.arena.doubles(capacity * this.width)
    if (this.size) cells.set(this.cells.length > 1024 ? this.cells.subarray(0, this.size * this.width) : this.cells)
    this.moveTo(cells, capacity)
  }

  private *growInSteps(oldCapacity: number): Generator<void> {
    const { arena, width, size, cells: oldCells, entries: oldEntries } = this
    if (this.capacity !== oldCapacity) return
    const capacity = grown(oldCapacity, oldCapacity + 1)
    const cells = arena.doubles(capacity * width)
    for (let at = 0; at < size * width; at += STEP, yield) cells.set(oldCells.subarray(at, at + STEP), at)
    if (oldEntries !== NO_ENTRIES) {
      const entries = arena.ints(capacity * 4)
      for (let at = 0; at < entries.length; at += STEP, yield) entries.fill(0, at, at + STEP)
      for (let at = 0; at < oldEntries.length; at += STEP, yield)
        rehash(oldEntries, at, Math.min(at + STEP, oldEntries.length), entries)
      this.entries = entries
      arena.discard(oldEntries)
    }
    this.moveTo(cells, capacity)
  }

  private moveTo(cells: Float64Array, capacity: number): void {
    this.arena.discard(this.cells)
    this.cells = cells
    this.capacity = capacity
    this.roomy = capacity < LARGE ? capacity : capacity - MARGIN
  }
}

/** Copies places `[from, to)` of a hash index into a larger one. */
function rehash(old: Int32Array, from: number, to: number, entries: Int32Array): void {
  const mask = entries.length - 2
  for (let place = from; place < to; place += 2) {
    if (old[place] === 0) continue
    let at = (old[place + 1] << 1) & mask
    while (entries[at] !== 0) at = (at + 2) & mask
    entries[at] = old[place]
    entries[at + 1] = old[place + 1]
  }
}

/** `mask` is 0 to start the hashes, or -1 to add to them. */
function hashColumn(terms: Float64Array, count: number, hashes: Int32Array, mask: number): void {
  for (let i = 0; i < count; i++) hashes[i] = hashWith(hashes[i] & mask, terms[i])
}

/** Returns the next capacity: a power of two. Small ones grow faster, since growing costs more than their memory. */
function grown(capacity: number, needed: number): number {
  let next = Math.max(16, capacity < 2 ** 18 ? capacity * 4 : capacity * 2)
  while (next < needed) next *= 2
  return next
}

/** Returns an array that has the same first items, and room for `needed`. The new items are zero. */
export function enlarged<T extends Int32Array | Float64Array>(arena: Arena, array: T, needed: number): T {
  if (needed <= array.length) return array
  const length = grown(array.length, needed)
  const larger = (array instanceof Int32Array ? arena.ints(length, true) : arena.doubles(length, true)) as T
  if (array.length) larger.set(array)
  arena.discard(array)
  return larger
}

/** Links rows, which come in order from 0, into a list for each numbered group. */
export class Chains {
  private heads = NO_LINKS
  private links = NO_LINKS

  constructor(private readonly arena: Arena) {}

  add(group: number, row: number): void {
    if (group >= this.heads.length) this.heads = enlarged(this.arena, this.heads, group + 1)
    if (row >= this.links.length) this.links = enlarged(this.arena, this.links, row + 1)
    this.links[row] = this.heads[group]
    this.heads[group] = row + 1
  }

  /** Returns the latest row of a group, or -1. A walk from there does not see rows that are added meanwhile. */
  latest(group: number): number {
    return group >= 0 && group < this.heads.length ? this.heads[group] - 1 : -1
  }

  /** Returns the row before this one in its group, or -1. */
  before(row: number): number {
    return this.links[row] - 1
  }

  /** Forgets the rows of the first so many groups. */
  clear(groups: number): void {
    const { heads } = this
    for (let group = Math.min(groups, heads.length); group > 0; ) heads[--group] = 0
  }
}
