import { LARGE } from '../rows/cell.js'
import { ColumnRing } from '../rows/column-ring.js'
import { compareRow, compareRowPair, gallop, type IndexName, Key } from '../rows/key.js'
import { Rows } from '../rows/rows.js'
import { ALL_TIME, Cursor } from '../tree/cursor.js'
import type { LayerTree } from '../tree/layer.js'
import { Scan } from '../tree/scan.js'
import { sortShuffledRows } from './sort-rows.js'

/** Trees count as interleaved once this many runs in a row have had fewer than `SHORT_RUN` rows. */
const SHORT_RUNS = 16
const SHORT_RUN = 12
/** About how many rows are sorted at once. They fit in the processor's cache. */
const BLOCK_ROWS = 4096
/** The values of blocks are added to one buffer until it has this many bytes. A cell may refer to them for any time. */
const VALUE_BYTES = 2 ** 20

/** A scan of every row in these trees, newest first, whatever its time. */
export function scanAll(index: IndexName, sources: readonly LayerTree[]): Scan {
  const cursors = sources.map(
    ({ root }) =>
      new Cursor(index, root, ALL_TIME, -1, root.children.length > 1 || root.height > 1 ? new ColumnRing() : undefined),
  )
  return (cursors.length > 1 ? new BulkScan(index, cursors) : new Scan(index, cursors)).match()
}

/**
 * Where trees interleave, a merge returns a row at a time, and costs more the more trees there are. This scan then takes
 * the next rows of all of them at once, and sorts those by column.
 */
class BulkScan extends Scan {
  private shortRuns = 0
  /** How many trees had rows in the last block. */
  private sharers = 2
  private block: Rows | undefined
  private readonly ring = new ColumnRing()
  private readonly bound = new Key()

  override next(): boolean {
    if (this.shortRuns >= SHORT_RUNS && this.nextBlock()) return true
    if (!super.next()) return false
    this.shortRuns = this.to - this.from < SHORT_RUN ? this.shortRuns + 1 : 0
    return true
  }

  protected override restart(): this {
    this.shortRuns = 0
    return super.restart()
  }

  /** Returns false, having taken nothing, if the next rows are better merged. */
  private nextBlock(): boolean {
    const { active, index, ring } = this
    const count = this.findBound()
    const sharers = active.slice(active.length - count)
    if (count < 2 || !sharers.every(isWorthCopying)) {
      this.shortRuns = 0
      return false
    }
    this.sharers = count
    if (!this.block || this.block.packedBytes > VALUE_BYTES)
      this.block = Rows.packed(2 * BLOCK_ROWS, this.block ? 1.5 * VALUE_BYTES : 2 ** 14)
    const { block } = this
    block.dropRows()
    active.length -= count
    // Newest first, since the sort keeps the order of twins.
    for (const cursor of this.cursors) if (sharers.includes(cursor)) this.takeUpToBound(cursor, block)
    const order = sortShuffledRows(block, index)
    this.rows = block.gather(order, 0, dropTwins(index, block, order), undefined, ring)
    this.from = 0
    this.to = this.rows.size
    return true
  }

  /** Sets `bound` to a row that no tree has many before, or any beyond its current run. Returns how many trees reach it. */
  private findBound(): number {
    const { active, index, bound } = this
    const share = Math.ceil(BLOCK_ROWS / this.sharers)
    let count = 0
    for (; count < active.length; count++) {
      const { rows, from, to } = active[active.length - 1 - count]
      if (count > 0 && compareRow(index, rows, from, bound) > 0) break
      const last = Math.min(from + share, to) - 1
      if (count === 0 || compareRow(index, rows, last, bound) < 0) bound.load(rows, last)
    }
    return count
  }

  private takeUpToBound(cursor: Cursor, block: Rows): void {
    const { active, index, bound } = this
    const { rows, from, to } = cursor
    let end = gallop(index, rows, bound, from, to)
    while (end < to && compareRow(index, rows, end, bound) === 0) end++
    block.pushRows(rows, from, end)
    cursor.from = end
    if (end < to || cursor.advance()) this.settle(active.push(cursor) - 1)
  }
}

/** A copy would have to encode objects, and to take each large value in full. */
function isWorthCopying({ rows }: Cursor): boolean {
  return rows.isPortableLeaf || (rows.isEncoded && !rows.kinds.includes(LARGE))
}

/** Removes from an order each row that is equal to the one before it, and returns how many are left. */
function dropTwins(index: IndexName, rows: Rows, order: Uint32Array): number {
  const { e, a } = rows
  let kept = 1
  for (let i = 1; i < order.length; i++) {
    const last = order[kept - 1]
    const row = order[i]
    if (e[row] !== e[last] || a[row] !== a[last] || compareRowPair(index, rows, last, row) !== 0) order[kept++] = row
  }
  return kept
}
