import { FOREVER, type Rows } from '../../index/rows.js'
import { eachRow, type Scan } from '../../index/scan.js'
import type { Sorter } from '../../index/sorter.js'
import { VarveError } from '../../model/errors.js'
import type { Task } from '../../model/task.js'
import { show } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import { present } from '../../schema/types.js'
import type { View } from '../db/view.js'

/** Refuses changes that would leave two entities with one value of a unique attribute, or with one name. */
export function* checkUniqueness(attribute: Attribute, after: View, changes: Sorter): Task {
  const { id } = attribute
  // A name belongs to one entity, whichever of the two attributes gives it.
  const rivals = (id === IDENT || id === KWI ? [IDENT, KWI] : [id]).map((a) => ({ a, scan: after.scan('avet') }))
  yield* eachRow(changes.scan('avet').match(undefined, id), (rows, i) => {
    if (rows.until[i] !== FOREVER) return
    for (const { a, scan } of rivals) {
      const other = otherHolder(scan, a, rows, i)
      if (other === undefined) continue
      const value = present(attribute, rows.value(i))
      const problem = `:${attribute.name} is unique, and entities ${other} and ${rows.e[i]} would both have ${show(value)}.`
      const data = { attribute: attribute.name, value, entities: [other, rows.e[i]] }
      throw new VarveError('UNIQUE_CONFLICT', `${problem} Give another value, or retract it from one of them.`, data)
    }
  })
}

function otherHolder(scan: Scan, a: number, rows: Rows, i: number): number | undefined {
  for (scan.matchCell(undefined, a, rows.kinds[i], rows.numbers[i], rows.object(i)); scan.next(); ) {
    for (let at = scan.from; at < scan.to; at++) if (scan.rows.e[at] !== rows.e[i]) return scan.rows.e[at]
  }
  return undefined
}
