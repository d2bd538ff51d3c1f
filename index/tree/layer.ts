import type { IndexName } from '../rows/key.js'
import { Cursor } from './cursor.js'
import type { Branch } from './node.js'

/** One tree of a layer, and what is known of its rows. */
export interface LayerTree {
  readonly root: Branch
  /**
   * - `live`: none is retracted.
   * - `mixed`: a retracted row may be there, to hide its twin in an older tree.
   * - `past`: all are retracted, and other trees already hide their twins, so the present need not look.
   */
  readonly holds: 'live' | 'mixed' | 'past'
}

/** The changes of some consecutive transactions, in every index. A database is a stack of layers. */
export interface Layer {
  /** The last transaction that it holds. */
  readonly t: number
  /** Newest first. */
  trees(index: IndexName): readonly LayerTree[]
}

/** The part of time that a reader sees. */
export interface TimeWindow {
  readonly basis: number
  /** Only what came after this transaction; -1 for everything. */
  readonly since: number
  readonly history: boolean
}

/** Adds a cursor for each tree of the layer that the window needs. */
export function addCursors(cursors: Cursor[], index: IndexName, layer: Layer, window: TimeWindow): void {
  const { basis, since, history } = window
  for (const { root, holds } of layer.trees(index)) {
    if (root.children.length === 0) continue
    const afterUntil = holds !== 'past' ? -1 : history ? since : basis
    if (afterUntil >= layer.t) continue
    // History since a time includes the retraction of what was asserted before it.
    const afterT = history && holds !== 'live' ? -1 : since
    cursors.push(new Cursor(index, root, { afterT, basis, afterUntil }, holds === 'mixed' && !history ? basis : -1))
  }
}
