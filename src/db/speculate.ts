import { INDEXES } from '../../index/key.js'
import { Sorter } from '../../index/sorter.js'
import type { Schema } from '../../schema/schema.js'
import type { Basis } from '../../storage/log.js'
import { View } from './view.js'

/** The view after some changes that are in no log. Its schema is that of `before` unless one is given. */
export function overlay(before: View, changes: Sorter, state: Basis, schema: Schema = before.schema): View {
  const { base = before.basis, layers = [] } = before.speculation ?? {}
  const speculation = { base, layers: [changes, ...layers], previous: before }
  return new View(before.database, state.t, { state, schema, speculation })
}

/** The same view with its newest layers joined while they are alike in size, so that a chain of n has log n. */
export function compacted(view: View): View {
  const { speculation, database, state, schema } = view
  if (!speculation) return view
  const layers = [...speculation.layers] as Sorter[]
  while (layers.length > 1 && layers[1].size <= 2 * layers[0].size) {
    const joined = new Sorter(view.basis, INDEXES, { tuning: database.indexes.tuning })
    for (const { buffer } of [layers[1], layers[0]]) for (let i = 0; i < buffer.size; i++) joined.addRow(buffer, i)
    layers.splice(0, 2, joined)
  }
  return new View(database, view.basis, { state, schema, speculation: { ...speculation, layers } })
}
