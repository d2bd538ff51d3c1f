import { DERIVED_INDEXES } from './derived.js'
import { approximateBytes } from './rows/cell.js'
import { compareRow, INDEXES, type IndexName, Key, search } from './rows/key.js'
import { FOREVER, Rows } from './rows/rows.js'
import type { Layer, LayerTree } from './tree/layer.js'
import { Branch, childOfAnyTime } from './tree/node.js'

/** Pages are small, because an insertion moves half a page on average. */
const PAGE_ROWS = 64
/** A value of this weight counts as one more row towards a merge. */
const BYTES_PER_ROW = 256

/** How many of the latest transactions are also kept as they came. */
const LATEST = 32

const FORCES_MERGE = DERIVED_INDEXES.map(({ enabledBy }) => enabledBy)

/** A sorted set of rows that changes in place: one branch over small pages. */
class MemoryTree {
  /** The row that is being inserted or removed. */
  private readonly key = new Key()
  private readonly pages: Rows[] = []
  readonly root = new Branch(1, new Rows(), [], { node: (id) => this.pages[id] })

  constructor(private readonly index: IndexName) {}

  /** Inserts row `i`, which must not be there. */
  insert(rows: Rows, i: number): void {
    const { root, index, key } = this
    if (root.children.length === 0) this.addPage(0, rows, i)
    let slot = root.slotOf(index, key.load(rows, i))
    let page = root.child(slot) as Rows
    let at = search(index, page, key, 0, page.size)
    if (page.size === PAGE_ROWS) {
      // Ids mostly rise, so a row at the very end starts a page and leaves this one full.
      const kept = at === PAGE_ROWS ? PAGE_ROWS : PAGE_ROWS / 2
      const next = at === PAGE_ROWS ? this.addPage(slot + 1, rows, i) : this.addPage(slot + 1, page, kept)
      for (let moved = kept; moved < PAGE_ROWS; moved++) next.pushRow(page, moved)
      page.size = kept
      root.children[slot].count = kept
      if (at > kept || at === PAGE_ROWS) [slot, page, at] = [slot + 1, next, at - kept]
    }
    page.insertRow(at, rows, i)
    root.children[slot].count = page.size
    if (slot === 0 && at === 0) root.keys.setRow(0, rows, i)
  }

  /** Removes the row that has the same `e`, `a`, `v` and `t` as row `i`, and says whether there was one. */
  remove(rows: Rows, i: number): boolean {
    const { root, index, key } = this
    if (root.children.length === 0) return false
    const slot = root.slotOf(index, key.load(rows, i))
    const page = root.child(slot) as Rows
    const at = search(index, page, key, 0, page.size)
    if (at === page.size || compareRow(index, page, at, key) !== 0) return false
    page.remove(at, 1)
    root.children[slot].count = page.size
    if (page.size === 0 && root.children.length > 1) {
      root.children.splice(slot, 1)
      root.keys.remove(slot, 1)
    }
    return true
  }

  /** Adds an empty page whose key is row `i`. */
  private addPage(slot: number, rows: Rows, i: number): Rows {
    const page = new Rows(PAGE_ROWS)
    this.root.children.splice(slot, 0, childOfAnyTime(this.pages.push(page) - 1, 0))
    this.root.keys.insertRow(slot, rows, i)
    return page
  }
}

/**
 * One index of the memtable. A fact that was both asserted and retracted here is only in `past`. The retraction of an
 * older fact is in `live` too, where it hides that fact's row in the layers below.
 */
class MemtableIndex {
  readonly live: MemoryTree
  readonly past: MemoryTree
  readonly trees: LayerTree[]

  constructor(index: IndexName) {
    this.live = new MemoryTree(index)
    this.past = new MemoryTree(index)
    this.trees = [
      { root: this.past.root, holds: 'past' },
      { root: this.live.root, holds: 'mixed' },
    ]
  }

  add(rows: Rows, i: number, after: number): void {
    const retracts = rows.until[i] !== FOREVER
    if (retracts) this.past.insert(rows, i)
    if (retracts && rows.t[i] > after) this.live.remove(rows, i)
    else this.live.insert(rows, i)
  }

  /** The inverse of `add`. */
  remove(rows: Rows, i: number, after: number): void {
    const retracts = rows.until[i] !== FOREVER
    if (retracts) this.past.remove(rows, i)
    if (retracts && rows.t[i] > after) this.live.insert(revived(rows, i), 0)
    else this.live.remove(rows, i)
  }
}

/** Row `i` as it was before it was retracted. */
function revived(rows: Rows, i: number): Rows {
  const row = new Rows(1)
  row.pushRow(rows, i)
  row.until[0] = FOREVER
  return row
}

/** The transactions that are in the log but not yet in the trees. */
export class Memtable implements Layer {
  t: number
  /** How many rows it holds, with heavy values counted as several. */
  load = 0
  private readonly indexes = new Map<IndexName, MemtableIndex>(
    INDEXES.map((index) => [index, new MemtableIndex(index)]),
  )

  /** The chunks of transaction `t`, at place `t % LATEST`. */
  private readonly latest: ({ t: number; chunks: Rows[] } | undefined)[] = new Array(LATEST).fill(undefined)

  /** It holds the transactions after this one. */
  constructor(readonly after: number) {
    this.t = after
  }

  trees(index: IndexName): readonly LayerTree[] {
    return (this.indexes.get(index) as MemtableIndex).trees
  }

  /** Returns the rows of a transaction if it is among the latest, which saves reading the log. */
  rowsOf(t: number): readonly Rows[] | undefined {
    const known = this.latest[t % LATEST]
    return known?.t === t ? known.chunks : undefined
  }

  /** Adds rows of transaction `t`: an assertion has `until` FOREVER, and a retraction is the row that it ends. */
  add(t: number, rows: Rows): void {
    const known = this.latest[t % LATEST]
    if (known?.t === t) known.chunks.push(rows)
    else this.latest[t % LATEST] = { t, chunks: [rows] }
    this.t = t
    this.load += loadOf(rows)
    for (const index of this.indexes.values()) {
      for (let i = 0; i < rows.size; i++) index.add(rows, i, this.after)
    }
  }

  /** Takes back the last transaction, given all its rows. */
  undo(rows: Rows): void {
    this.latest[this.t-- % LATEST] = undefined
    this.load -= loadOf(rows)
    for (const index of this.indexes.values()) {
      for (let i = rows.size - 1; i >= 0; i--) index.remove(rows, i, this.after)
    }
  }
}

/** How much these rows count towards a merge. Turning a derived index on forces one. */
export function loadOf(rows: Rows): number {
  let bytes = 0
  for (let i = 0; i < rows.size; i++)
    bytes += FORCES_MERGE.includes(rows.a[i]) ? Infinity : approximateBytes(rows.object(i))
  return rows.size + Math.floor(bytes / BYTES_PER_ROW)
}
