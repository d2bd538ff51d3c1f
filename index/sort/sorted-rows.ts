import { runNow, type Task } from '../../model/task.js'
import { isConstant } from '../../storage/bytes.js'
import { ColumnRing } from '../rows/column-ring.js'
import { compareRowPair, type IndexName } from '../rows/key.js'
import { FOREVER, type Rows } from '../rows/rows.js'
import { Branch, type Child, childOfAnyTime, EMPTY_TREE } from '../tree/node.js'
import type { SegmentSink } from '../tree/segments.js'
import type { Tuning } from '../tree/tuning.js'
import { TreeWriter } from '../tree/writer.js'
import { type AttributeOrder, sortByAttribute } from './attribute-sort.js'
import { sortByValue, sortRows, sortRowsNow } from './sort-rows.js'

/** Rows in memory, in the order of any index. Each order is found when it is first wanted. The rows must not change. */
export class SortedRows {
  private readonly orders: Partial<Record<IndexName, Uint32Array>> = {}
  private byAttribute: AttributeOrder | undefined
  /** Whether all the rows have one `t`, and one `until`. */
  private same: { t: boolean; until: boolean } | undefined

  constructor(
    private readonly rows: Rows,
    /** The orders that will be wanted. */
    private readonly indexes: readonly IndexName[],
    /** If so, a retraction replaces its twin. */
    private readonly hasRetractions: boolean,
    private readonly tuning: Tuning,
  ) {}

  /** Returns the row numbers in the order of an index. */
  *order(index: IndexName): Task<Uint32Array> {
    const { rows, orders } = this
    const known = orders[index]
    if (known) return known
    let order: Uint32Array
    if ((index === 'aevt' || index === 'avet') && this.indexes.includes('eavt')) {
      this.byAttribute ??= yield* sortByAttribute(rows, yield* this.order('eavt'))
      order = index === 'aevt' ? this.byAttribute.order : yield* sortByValue(rows, this.byAttribute)
    } else order = this.withoutReplaced(index, yield* sortRows(rows, index))
    orders[index] = order
    return order
  }

  /** Returns a tree of the rows. Its leaves are gathered as they are read, so that the rows are not held twice. */
  tree(index: IndexName): Branch {
    const { rows } = this
    const { segmentRows } = this.tuning
    if (rows.size === 0) return EMPTY_TREE
    if (rows.size <= segmentRows) {
      const order = this.orders[index] ?? this.withoutReplaced(index, sortRowsNow(rows, index))
      const leaf = order.length === rows.size && isIdentity(order) ? rows : rows.gather(order, 0, order.length)
      return new Branch(1, leaf, [childOfAnyTime(0, leaf.size)], { node: () => leaf })
    }
    const order = runNow(this.order(index))
    const children: Child[] = []
    for (let start = 0; start < order.length; start += segmentRows) {
      children.push(childOfAnyTime(start, Math.min(segmentRows, order.length - start)))
    }
    const firstRows = Uint32Array.from(children, ({ id }) => order[id])
    let last: { start: number; leaf: Rows } | undefined
    const node = (start: number, ring?: ColumnRing): Rows => {
      if (ring) return this.leafAt(index, order, start, ring)
      if (last?.start !== start) last = { start, leaf: this.leafAt(index, order, start) }
      return last.leaf
    }
    return new Branch(1, rows.gather(firstRows, 0, firstRows.length), children, { node })
  }

  /** Writes a tree for each of `indexes`, and returns their roots. There must be some rows. */
  *write(sink: SegmentSink): Task<number[]> {
    const roots: number[] = []
    const ring = new ColumnRing()
    for (const index of this.indexes) {
      const order = yield* this.order(index)
      const writer = new TreeWriter(sink, this.tuning)
      for (let start = 0; start < order.length; start += this.tuning.segmentRows, yield) {
        writer.addLeaf(this.leafAt(index, order, start, ring))
      }
      roots.push(writer.finish() as number)
    }
    return roots
  }

  private leafAt(index: IndexName, order: Uint32Array, start: number, ring?: ColumnRing): Rows {
    const { rows } = this
    const end = Math.min(start + this.tuning.segmentRows, order.length)
    this.same ??= { t: isConstant(rows.t, 0, rows.size), until: isConstant(rows.until, 0, rows.size) }
    const a = index[0] === 'a' && rows.a[order[start]] === rows.a[order[end - 1]]
    return rows.gather(order, start, end, { a, t: this.same.t, until: this.same.until }, ring)
  }

  /** Drops each row that is followed by a retraction of it. */
  private withoutReplaced(index: IndexName, order: Uint32Array): Uint32Array {
    if (!this.hasRetractions) return order
    const { rows } = this
    let kept = 0
    for (let i = 0; i < order.length; i++) {
      const row = order[i]
      if (kept > 0 && rows.until[row] !== FOREVER && compareRowPair(index, rows, order[kept - 1], row) === 0) kept--
      order[kept++] = row
    }
    return kept < order.length ? order.subarray(0, kept) : order
  }
}

function isIdentity(order: Uint32Array): boolean {
  for (let i = 0; i < order.length; i++) if (order[i] !== i) return false
  return true
}
