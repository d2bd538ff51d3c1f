import { KEYWORD, STRING } from '../../index/rows/cell.js'
import { equalEncoded } from '../../index/rows/encoded-value.js'
import { compareCell, compareValuePair, Key } from '../../index/rows/key.js'
import { FOREVER, type Rows } from '../../index/rows/rows.js'
import type { ExternalSort } from '../../index/sort/external-sort.js'
import { eachRow, type Scan } from '../../index/tree/scan.js'
import { VarveError } from '../../model/errors.js'
import { isNewEntity } from '../../model/ids.js'
import type { Task } from '../../model/task.js'
import { show } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import { toOutput } from '../../schema/types.js'
import type { View } from '../db/view.js'
import { ValueProbe } from './value-probe.js'

/** Refuses changes that would leave two entities with one value of a unique attribute, or with one name. */
export function* checkUniqueness(attribute: Attribute, before: View, after: View, changes: ExternalSort): Task {
  const { id } = attribute
  const stored = new ValueProbe(before, id)
  const asserted = new Key()
  let final: Scan | undefined
  function check(rows: Rows, i: number): void {
    if (rows.until[i] !== FOREVER) return
    if (asserted.a === id && compareCell(rows, i, asserted) === 0)
      throw conflict(attribute, before, asserted.e, rows, i)
    asserted.load(rows, i)
    if (stored.holderOf(asserted) === undefined) return
    // The entity that had the value may have given it up.
    final ??= after.scan('avet')
    checkHolders(attribute, before, final, id, rows, i)
  }
  for (const scan = changes.scan('avet').match(undefined, id); scan.next(); ) {
    const { rows, from, to } = scan
    check(rows, from)
    // Distinct assertions beyond the last stored value have no rivals, so only the last need be remembered.
    if (stored.isExhausted && areDistinctAssertions(rows, from, to)) asserted.load(rows, to - 1)
    else for (let i = from + 1; i < to; i++) check(rows, i)
    if (scan.isTimeToPause()) yield
  }
  if (id === IDENT || id === KWI) yield* checkNames(attribute, before, after, changes)
}

function areDistinctAssertions(rows: Rows, from: number, to: number): boolean {
  const { until, kinds, numbers } = rows
  for (let i = from + 1; i < to; i++) {
    const isText = rows.isEncoded && kinds[i] === kinds[i - 1] && (kinds[i] === STRING || kinds[i] === KEYWORD)
    const isSame = isText
      ? equalEncoded(rows, numbers[i - 1] | 0, numbers[i] | 0)
      : compareValuePair(rows, i - 1, i) === 0
    if (isSame || until[i] !== FOREVER) return false
  }
  return until[from] === FOREVER
}

/** A name belongs to one entity, whichever of the two attributes gives it. The shorter list is sought in the other. */
function* checkNames(attribute: Attribute, before: View, after: View, changes: ExternalSort): Task {
  const { id } = attribute
  const other = id === IDENT ? KWI : IDENT
  const [changed, rivals] = [changes.scan('avet').match(undefined, id), after.scan('avet').match(undefined, other)]
  const sought = after.scan('avet')
  if (rivals.estimate() < changed.estimate())
    yield* eachRow(rivals, (rows, i) => checkHolders(attribute, before, sought, id, rows, i))
  else
    yield* eachRow(
      changed,
      (rows, i) => rows.until[i] === FOREVER && checkHolders(attribute, before, sought, other, rows, i),
    )
}

/** Throws if an entity other than row `i`'s has its value for attribute `a`. */
function checkHolders(attribute: Attribute, before: View, avet: Scan, a: number, rows: Rows, i: number): void {
  for (avet.matchCell(undefined, a, rows.kinds[i], rows.numbers[i], rows.object(i)); avet.next(); ) {
    for (let at = avet.from; at < avet.to; at++) {
      if (avet.rows.e[at] !== rows.e[i]) throw conflict(attribute, before, avet.rows.e[at], rows, i)
    }
  }
}

function conflict(attribute: Attribute, before: View, other: number, rows: Rows, i: number): VarveError {
  const value = toOutput(attribute, rows.value(i))
  // The id of a new entity would mean nothing, since the transaction is refused.
  const stored = [other, rows.e[i]].filter((e) => !isNewEntity(e, before.state.nextEntity))
  const holders = ['two new entities', `entity ${stored[0]} and a new entity`, `entities ${stored.join(' and ')}`]
  const problem = `:${attribute.name} is unique, and ${holders[stored.length]} would both have ${show(value)}.`
  const data = { attribute: attribute.name, value, entities: [other, rows.e[i]] }
  const upsert =
    attribute.tupleAttrs && attribute.unique === 'identity'
      ? ` Its parts do not upsert. To update the entity that has it, write { ${show(attribute.name)}: ${show(value)} }.`
      : ''
  return new VarveError(
    'UNIQUE_CONFLICT',
    `${problem} Give another value, or retract it from one of them.${upsert}`,
    data,
  )
}
