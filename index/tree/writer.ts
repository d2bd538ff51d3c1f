import { isConstant } from '../../storage/bytes.js'
import { BOOLEAN, Cell, LARGE, type Large } from '../rows/cell.js'
import { Rows } from '../rows/rows.js'
import type { Child } from './node.js'
import { encodeBranch, encodeRows } from './segment-codec.js'
import type { SegmentSink } from './segments.js'
import type { Tuning } from './tuning.js'

/** Children of one height that wait for a parent. */
interface Level {
  readonly keys: Rows
  readonly children: Child[]
}

/**
 * Builds a tree from left to right, out of rows and whole subtrees given in order. It holds back up to two nodes' worth
 * at each height, so that a node which overflows by one row splits in half, and leaves no sliver.
 */
export class TreeWriter {
  /** The leaf that is being filled, and before it a full one or an empty one. */
  private leaf: Rows
  private held: Rows
  private readonly levels: Level[] = []

  constructor(
    private readonly sink: SegmentSink,
    private readonly tuning: Tuning,
  ) {
    this.leaf = Rows.packed(0, 0, sink.home)
    this.held = Rows.packed(0, 0, sink.home)
  }

  /** Adds rows `[from, to)`. */
  addRows(rows: Rows, from: number, to: number): void {
    const { segmentRows, segmentBytes } = this.tuning
    // The rows before `large` need nothing stored apart.
    for (let i = from, large = from; i < to; ) {
      if (this.leaf.size >= segmentRows || this.leaf.packedBytes >= segmentBytes) this.startLeaf()
      while (large < to && (rows.kinds[large] <= BOOLEAN || !this.isLarge(rows, large))) large++
      if (i < large) i = this.leaf.pushRows(rows, i, Math.min(large, i + segmentRows - this.leaf.size), segmentBytes)
      else {
        this.addLarge(rows, i)
        large = ++i
      }
    }
  }

  /** Adds all the rows of a leaf of another tree. If it has a good size it stays one leaf, which saves copying it. */
  addLeaf(rows: Rows): void {
    const { leaf, held, tuning } = this
    const isAtBoundary = held.size + leaf.size === 0 || this.shareOf(held.size + leaf.size, this.waitingBytes) >= 0.5
    const share = isAtBoundary && rows.size <= tuning.segmentRows ? this.shareOf(rows.size, this.weigh(rows)) : 0
    if (share < 0.5 || share > 1.25) {
      this.addRows(rows, 0, rows.size)
      return
    }
    this.flushLeaf()
    this.writeLeaf(rows, 0, rows.size, rows.isPortableLeaf ? rows.bytes : undefined)
  }

  /** Adds a subtree as it is. A leaf has height 0. Its key is row `i` of `keys`. */
  addSubtree(height: number, child: Child, keys: Rows, i: number): void {
    this.flushLeaf()
    for (let below = 0; below < height; below++) this.flushLevel(below)
    this.addChild(height, child, keys, i)
  }

  /** Returns the root's id, or undefined for an empty tree. */
  finish(): number | undefined {
    this.flushLeaf()
    for (let height = 0; height < this.levels.length; height++) {
      const { children } = this.levels[height]
      if (height > 0 && height === this.levels.length - 1 && children.length === 1) return children[0].id
      this.flushLevel(height)
    }
    return undefined
  }

  private get waitingBytes(): number {
    return this.held.packedBytes + this.leaf.packedBytes
  }

  /** How much of a full leaf some rows are. */
  private shareOf(size: number, bytes: number): number {
    return Math.max(size / this.tuning.segmentRows, bytes / this.tuning.segmentBytes)
  }

  /** The weight of some rows' values, or Infinity if any must be stored apart. */
  private weigh(rows: Rows): number {
    if (rows.isPortableLeaf) return Math.min(rows.bytes.length, this.tuning.segmentBytes)
    let bytes = 0
    for (let i = 0; i < rows.size; i++) {
      if (rows.kinds[i] <= BOOLEAN) continue
      const weight = rows.weight(i)
      if (rows.kinds[i] === LARGE || weight > this.tuning.largeBytes) return Infinity
      bytes += weight
    }
    return bytes
  }

  /** Whether row `i`'s value has yet to be stored apart, among this tree's blocks. */
  private isLarge(rows: Rows, i: number): boolean {
    if (rows.kinds[i] === LARGE) return (rows.object(i) as Large).home !== this.sink.home
    return rows.weight(i) > this.tuning.largeBytes
  }

  private addLarge(rows: Rows, i: number): void {
    const cell = new Cell().set(LARGE, 0, this.sink.saveLarge(rows.value(i)))
    this.leaf.push(rows.e[i], rows.a[i], cell, rows.t[i], rows.until[i])
  }

  private startLeaf(): void {
    const { leaf, held } = this
    this.writeLeaf(held, 0, held.size)
    held.clear()
    this.held = leaf
    this.leaf = held
  }

  private flushLeaf(): void {
    const { leaf, held } = this
    if (held.size === 0) this.writeLeaf(leaf, 0, leaf.size)
    else {
      for (let i = 0; i < leaf.size; i++) held.pushRow(leaf, i)
      this.writeLeaf(held, 0, held.size >> 1)
      this.writeLeaf(held, held.size >> 1, held.size)
    }
    leaf.clear()
    held.clear()
  }

  /** `encoded` is the segment of these rows, if there is one already. */
  private writeLeaf(leaf: Rows, from: number, to: number, encoded?: Buffer): void {
    if (from === to) return
    const { t, until } = leaf
    let firstT = t[from]
    let lastT = 0
    let lastUntil = 0
    const end = isConstant(t, from, to) && isConstant(until, from, to) ? from + 1 : to
    for (let i = from; i < end; i++) {
      if (t[i] < firstT) firstT = t[i]
      if (t[i] > lastT) lastT = t[i]
      if (until[i] > lastUntil) lastUntil = until[i]
    }
    const id = this.sink.saveSegment(encoded ?? encodeRows(leaf, from, to), to - from)
    this.addChild(0, { id, count: to - from, firstT, lastT, lastUntil }, leaf, from)
  }

  private addChild(height: number, child: Child, keys: Rows, i: number): void {
    while (this.levels.length <= height) this.levels.push({ keys: new Rows(), children: [] })
    const level = this.levels[height]
    level.keys.pushRow(keys, i)
    if (level.children.push(child) === 2 * this.tuning.segmentRows) this.writeBranch(height, this.tuning.segmentRows)
  }

  private flushLevel(height: number): void {
    const children = this.levels[height]?.children ?? []
    if (children.length > this.tuning.segmentRows) this.writeBranch(height, children.length >> 1)
    if (children.length) this.writeBranch(height, children.length)
  }

  /** Writes a parent for the first `count` children of this height. */
  private writeBranch(height: number, count: number): void {
    const { keys, children: waiting } = this.levels[height]
    const children = waiting.splice(0, count)
    const parent = {
      id: this.sink.saveSegment(encodeBranch(height + 1, keys, 0, children)),
      count: children.reduce((sum, child) => sum + child.count, 0),
      firstT: Math.min(...children.map((child) => child.firstT)),
      lastT: Math.max(...children.map((child) => child.lastT)),
      lastUntil: Math.max(...children.map((child) => child.lastUntil)),
    }
    this.addChild(height + 1, parent, keys, 0)
    keys.remove(0, count)
  }
}
