import { FOREVER, Rows } from '../../index/rows/rows.js'
import { scanAll } from '../../index/sort/bulk-scan.js'
import type { Layer } from '../../index/tree/layer.js'
import { readEntry } from '../db/log-entry.js'
import type { View } from '../db/view.js'

/**
 * The rows that a view's transactions in `(after, through]` asserted or retracted, at a cost that follows their number.
 * A fact that was asserted and then retracted among them may come once, as retracted.
 */
export function* changedRows(view: View, after: number, through: number): Generator<Rows> {
  const { database, speculation } = view
  const stored = Math.min(through, speculation?.base ?? through)
  for (let t = after + 1; t <= stored; t++) {
    database.indexes.checkOpen()
    if (t > database.t) {
      // A transaction function sees transactions that are staged. They are in the memtable, but not yet in the log.
      yield rowsOf(database.indexes.layers().slice(0, -1), t - 1, stored)
      break
    }
    yield* readEntry(database.log, t)
  }
  if (speculation && through > stored) yield rowsOf(speculation.layers, Math.max(after, stored), through)
}

/** A copy, since the layers may change while it is read. */
function rowsOf(layers: readonly Layer[], after: number, through: number): Rows {
  const isWithin = (t: number): boolean => t > after && t <= through
  const sources = layers.filter(({ t }) => t > after).flatMap((layer) => layer.trees('eavt'))
  const changed = new Rows()
  for (const scan = scanAll('eavt', sources); scan.next(); ) {
    const { rows } = scan
    for (let i = scan.from; i < scan.to; i++) {
      if (!isWithin(rows.t[i]) && !isWithin(rows.until[i])) continue
      changed.pushRow(rows, i)
      if (rows.until[i] > through) changed.until[changed.size - 1] = FOREVER
    }
  }
  return changed
}
