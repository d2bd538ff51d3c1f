// Functions that read a database.
import { txOf } from '../../../model/ids.js'
import { Ref, type Value } from '../../../model/values.js'
import type { Attribute } from '../../../schema/attribute.js'
import { firstValue } from '../../db/lookup.js'
import { searchText } from '../../db/text-search.js'
import type { View } from '../../db/view.js'
import { invalidQuery } from '../problems.js'
import { viewOf } from '../resolve/given.js'
import type { Opaque } from '../run/terms.js'
import type { BuiltIn } from './built-in.js'

function reading(
  reads: BuiltIn['reads'],
  [least, most]: [number, number],
  apply: (view: View, ...args: Value[]) => Value | undefined,
): BuiltIn {
  const viewIn = (source: unknown): View => viewOf((source as Opaque).content) as View
  return { least, most, reads, keepsRefs: true, apply: (source, ...args) => apply(viewIn(source), ...args) }
}

function attributeOf(view: View, name: Value): Attribute | undefined {
  return view.schema.attribute(name instanceof Ref ? name.id : name)
}

function storedValue(view: View, entity: Ref, attribute: Attribute | undefined): Value | undefined {
  return attribute && firstValue(view, entity.id, attribute.id)
}

function getSome(view: View, entity: Value, ...names: Value[]): Value | undefined {
  for (const name of entity instanceof Ref ? names : []) {
    const attribute = attributeOf(view, name)
    const value = storedValue(view, entity as Ref, attribute)
    if (attribute && value !== undefined) return attribute.many ? undefined : [new Ref(attribute.id), value]
  }
  return undefined
}

function fulltext(view: View, name: Value, words: Value): Value | undefined {
  const attribute = attributeOf(view, name)
  if (!attribute || typeof words !== 'string') return undefined
  if (!attribute.fulltext) throw invalidQuery(`fulltext can't search :${attribute.name}. Give it :db/fulltext true.`)
  return searchText(view, attribute, words).map(({ e, value, t, score }) => [
    new Ref(e),
    value,
    new Ref(txOf(t)),
    score,
  ])
}

export const DATABASE_FUNCTIONS: Record<string, BuiltIn> = {
  'get-else': reading('entity', [4, 4], (view, entity, name, fallback) => {
    const attribute = attributeOf(view, name)
    return entity instanceof Ref && !attribute?.many ? (storedValue(view, entity, attribute) ?? fallback) : undefined
  }),
  'get-some': reading('entity', [3, Infinity], getSome),
  'missing?': reading('entity', [3, 3], (view, entity, name) =>
    entity instanceof Ref ? storedValue(view, entity, attributeOf(view, name)) === undefined : undefined,
  ),
  fulltext: reading('database', [3, 3], fulltext),
}
