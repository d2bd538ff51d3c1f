// Converts the values that a user passes in to the form in which a database stores them.
import { types } from 'node:util'
import { copyIn } from '../../../model/copy.js'
import { Keyword } from '../../../model/keyword.js'
import { Ref, type Value } from '../../../model/values.js'
import { storedForms } from '../../db/lookup.js'
import type { View } from '../../db/view.js'
import { Edn, valueIn } from '../../edn/template.js'
import { literalOfRegExp } from '../functions/regex.js'
import { Opaque, type Operand } from '../values/opaque.js'
import { asTuple } from '../values/result-tuples.js'
import { entityIn, entityMeant, viewOf } from '../values/sources.js'
import type { Type } from './program.js'

/** A checked copy of a user's value. A `ref` of a name or lookup ref is looked up in `view`, and is null if not found. */
export function copyInput(value: unknown, view: View | undefined): Operand {
  if (typeof value === 'string' && !value.isWellFormed()) return value
  if (typeof value !== 'object') return typeof value === 'function' ? new Opaque(value) : copyIn(value)
  if (value instanceof Keyword || value instanceof Opaque) return value
  if (value instanceof Date) return copyIn(value)
  if (value instanceof Edn) return copyInput(valueIn(value), view)
  if (value instanceof Ref) return (view ? entityIn(view, value) : Number.isSafeInteger(value.id) && value) || null
  if (types.isRegExp(value)) return literalOfRegExp(value)
  return viewOf(value) ? new Opaque(value) : copyIn(value)
}

/** The stored value that a given one stands for in a place of this type, if any. */
export function storedAs(view: View, { attribute }: Type, value: Operand): Value | undefined {
  if (value instanceof Opaque) return undefined
  if (!attribute || attribute.type === 'ref') return entityIn(view, value)
  const [stored] = storedForms(view, attribute, value)
  return attribute.type === 'tuple' ? asTuple(stored) : stored
}

/** The stored values that a given one stands for where anything may be: itself, and the entity that it names. */
export function storedAnywhere(view: View, value: Operand): Value[] {
  if (value instanceof Opaque) return []
  const entity = entityMeant(view, value)
  return entity ? [value, entity] : [value]
}
