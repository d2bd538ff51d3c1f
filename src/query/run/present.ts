import { copyOut } from '../../../model/copy.js'
import { Ref, type Value } from '../../../model/values.js'
import { present } from '../../../schema/types.js'
import type { Variable } from '../resolve/program.js'
import { Opaque } from './terms.js'

/** A variable's value as a user sees it: a copy, with an entity as its id, also in a tuple. */
export function presented(value: Value, { sort, isAny }: Variable): unknown {
  if (typeof value === 'string') return value
  if (value instanceof Ref) return value.id
  if (value instanceof Opaque) return value.content
  if (sort?.attribute) return present(sort.attribute, value)
  const holdsRefs = !isAny && Array.isArray(value) && value.some((item) => item instanceof Ref)
  return holdsRefs ? value.map((item) => (item instanceof Ref ? item.id : copyOut(item))) : copyOut(value)
}
