import type { Task } from '../../model/task.js'
import { isConstant } from '../../storage/bytes.js'
import { compareRow, gallop, Key } from '../rows/key.js'
import { FOREVER, type Rows } from '../rows/rows.js'
import { Branch, type TreeNode } from './node.js'
import type { Scan } from './scan.js'
import type { TreeWriter } from './writer.js'

/** How many rows a merge takes between chances to pause. */
const STEP = 512

/** Rewrites the parts of a tree that some changes fall in, and shares the rest with the old tree. */
export class TreeMerge {
  /** The segments that the new tree no longer needs, apart from the old root. */
  readonly replaced: number[] = []
  /** The next change is this row of `changes.rows`, or -1 if there is none. */
  private at = -1
  private readonly key = new Key()

  constructor(
    private readonly changes: Scan,
    /** A live tree gains assertions and loses what is retracted. A past tree gains what is retracted. */
    private readonly holds: 'live' | 'past',
    private readonly writer: TreeWriter,
    /** What to yield between steps. */
    private readonly pace: () => Promise<unknown> | undefined,
  ) {
    if (changes.next()) this.moveTo(changes.from)
  }

  get isNeeded(): boolean {
    return this.at >= 0
  }

  /** Returns the new root's id, or undefined for an empty tree. */
  *into(root: Branch): Task<number | undefined> {
    yield* this.intoNode(root.children.length ? root : root.keys, undefined)
    return this.writer.finish()
  }

  /** Writes a node's rows, with all changes before `bound`. */
  private *intoNode(node: TreeNode, bound: Key | undefined): Task {
    if (!(node instanceof Branch)) {
      for (let next = 0; next >= 0; yield this.pace()) next = this.stepThroughLeaf(node, next, bound)
      return
    }
    const nextKey = new Key()
    for (const [slot, child] of node.children.entries()) {
      const childBound = slot + 1 < node.children.length ? nextKey.load(node.keys, slot + 1) : bound
      if (this.hasChangeBefore(childBound)) {
        this.replaced.push(child.id)
        yield* this.intoNode(node.child(slot), childBound)
      } else this.writer.addSubtree(node.height - 1, child, node.keys, slot)
    }
  }

  /** Merges some changes into a leaf from row `start` on. Returns the row to go on from, or -1 when it is done. */
  private stepThroughLeaf(leaf: Rows, start: number, bound: Key | undefined): number {
    const { changes, writer, key } = this
    let next = start
    for (let work = 0; work < STEP; ) {
      if (!this.hasChangeBefore(bound)) {
        writer.addRows(leaf, next, leaf.size)
        return -1
      }
      const { index, rows, to } = changes
      if (next < leaf.size) {
        const place = gallop(index, leaf, key.load(rows, this.at), next, leaf.size)
        writer.addRows(leaf, next, place)
        next = place < leaf.size && compareRow(index, leaf, place, key) === 0 ? place + 1 : place
      }
      // The changes before the next stored row have no twins, so they go in together.
      const limit = next < leaf.size ? key.load(leaf, next) : bound
      const end = limit ? gallop(index, rows, limit, this.at + 1, to) : to
      this.addChanges(rows, this.at, end)
      work += end - this.at
      this.moveTo(end)
    }
    return next
  }

  private addChanges(rows: Rows, from: number, to: number): void {
    const isLive = this.holds === 'live'
    for (let start = from, end = from; start < to; start = ++end) {
      if (start === from && (rows.until[from] === FOREVER) === isLive && isConstant(rows.until, from, to)) end = to
      while (end < to && (rows.until[end] === FOREVER) === isLive) end++
      if (end - start === rows.size) this.writer.addLeaf(rows)
      else this.writer.addRows(rows, start, end)
    }
  }

  private hasChangeBefore(bound: Key | undefined): boolean {
    return this.at >= 0 && (!bound || compareRow(this.changes.index, this.changes.rows, this.at, bound) < 0)
  }

  /** Moves to the first change that concerns this tree, from row `start` of the current run on. */
  private moveTo(start: number): void {
    const { changes, holds } = this
    for (this.at = start; this.at >= 0; this.at = changes.next() ? changes.from : -1) {
      while (this.at < changes.to && holds === 'past' && changes.rows.until[this.at] === FOREVER) this.at++
      if (this.at < changes.to) return
    }
  }
}
