// Keeps each composite tuple equal to the values of its parts.

import { Cell } from '../../index/rows/cell.js'
import { FOREVER } from '../../index/rows/rows.js'
import { ExternalSort } from '../../index/sort/external-sort.js'
import { Spool } from '../../index/sort/spool.js'
import { isNewEntity } from '../../model/ids.js'
import { equalValues } from '../../model/order.js'
import type { Task } from '../../model/task.js'
import type { Attribute } from '../../schema/attribute.js'
import { firstValue } from '../db/lookup.js'
import type { View } from '../db/view.js'
import { Op } from './operation.js'
import type { Redefinitions } from './schema-change.js'

/**
 * Adds the changes to each composite that is redefined or has a `touched` part, and marks it as touched too. `after` is
 * the view over `changes`. A composite that is new, or has new parts, is derived for every entity. A new entity is
 * left without a composite whose very value `operations` retracts, which is how an export writes one that was excised.
 */
export function* deriveComposites(
  touched: Set<number>,
  redefined: Redefinitions,
  before: View,
  after: View,
  changes: ExternalSort,
  operations: ExternalSort,
): Task {
  const composites = new Set([...touched].flatMap((a) => after.schema.compositesOf(a)))
  for (const attribute of redefined.values()) if (attribute?.tupleAttrs) composites.add(attribute)
  const { workspace } = changes
  const derived = new Spool(workspace)
  const cell = new Cell()
  for (const { id, tupleAttrs = [] } of composites) {
    touched.add(id)
    const parts = partIds(after, tupleAttrs)
    const isNew = String(parts) !== String(partIds(before, before.schema.attributes.get(id)?.tupleAttrs ?? []))
    const entities = new ExternalSort(0, ['eavt'], workspace)
    for (const part of [...parts, id]) {
      for (const scan = (isNew ? after : changes).scan('aevt').match(undefined, part); scan.next(); yield) {
        for (let i = scan.from; i < scan.to; i++) entities.add(scan.rows.e[i], 0, cell.setRef(0), 0, FOREVER)
        if (entities.full) yield* entities.spill()
      }
    }
    yield* entities.finish()
    const stored = before.scan('eavt')
    const given = operations.scan('eavt')
    for (let scan = entities.scan('eavt'), last = 0; scan.next(); yield) {
      for (const e of scan.rows.e.subarray(scan.from, scan.to)) {
        if (e === last) continue
        last = e
        const tuple = parts.map((part) => firstValue(after, e, part) ?? null)
        const old = stored.match(e, id).next() ? stored.rows.value(stored.from) : undefined
        if (old !== undefined && equalValues(old, tuple)) continue
        if (old !== undefined) derived.add(e, id, cell.setValue(old), stored.rows.t[stored.from], changes.t)
        if (tuple.every((item) => item === null)) continue
        const isGiven =
          tuple.includes(null) && isNewEntity(e, before.state.nextEntity) && given.match(e, id, tuple).next()
        if (!isGiven || given.rows.t[given.from] !== Op.retract)
          derived.add(e, id, cell.setValue(tuple), changes.t, FOREVER)
      }
    }
  }
  for (const rows of derived.drain()) {
    for (let i = 0; i < rows.size; i++) {
      changes.addRow(rows, i)
      if (changes.full) yield* changes.spill()
      if (i % 8192 === 0) yield
    }
  }
  yield* changes.finish()
}

function partIds(view: View, names: readonly string[]): number[] {
  return names.map((name) => (view.schema.named(name) as Attribute).id)
}
