// Matches what a caller passes with a query's `:in`.

import { counted } from '../../model/counted.js'
import { show } from '../../model/values.js'
import { valueIn } from '../edn/template.js'
import { isIterable, itemsOf } from './functions/collections.js'
import { invalidQuery } from './parse/errors.js'
import { type Binding, boundBy, type Input, isPlural, type Query } from './parse/syntax.js'
import { datomAsTuple, viewOf } from './values/sources.js'

/** One input for each binding of `:in`. `db` is the first source, unless `args` has one for every binding. */
export function arrangeInputs({ inputs }: Query, db: unknown, args: readonly unknown[]): unknown[] {
  const first = db === undefined ? -1 : inputs.findIndex(({ kind }) => kind === 'source')
  const takesDb = first >= 0 && args.length === inputs.length - 1
  if (takesDb || (args.length === inputs.length && (first < 0 || viewOf(args[first]) || isIterable(args[first])))) {
    const all = new Array<unknown>(inputs.length)
    for (let i = 0, next = 0; i < all.length; i++)
      all[i] = takesDb && i === first ? db : inputFrom(inputs[i], args[next++])
    return all
  }
  const wanted = inputs.filter((_, i) => i !== first).map(({ text }) => text)
  const list = wanted.length ? ` (${wanted.join(' ')})` : ''
  const besides = first >= 0 ? ' besides the database' : ''
  throw invalidQuery(`The query takes ${counted(wanted.length, 'input')}${besides}${list}, not ${args.length}.`, ':in')
}

function inputFrom(input: Input, given: unknown): unknown {
  if (given === undefined) throw invalidQuery(`The input for ${input.text} is undefined.`, ':in')
  if (input.kind === 'source') return viewOf(given) ? given : tuplesFrom(input, valueIn(given))
  // Rules and pull patterns stay templates, so that their splices stay values.
  if (input.kind !== 'binding' || input.binding.kind === 'variable') return given
  return isPlural(input.binding) ? listed(valueIn(given)) : valueIn(given)
}

/** An iterator can be read only once. */
function listed(given: unknown): unknown {
  return !Array.isArray(given) && isIterable(given) ? Array.from(given) : given
}

function tuplesFrom({ text }: Input, given: unknown): unknown[] {
  const items = itemsOf(listed(given))
  const tuples = items?.every(Array.isArray) ? items : items?.map(datomAsTuple)
  if (tuples?.every(Array.isArray)) return tuples
  throw invalidQuery(
    `The source ${text} must be a Db, an array of tuples or datoms, not ${show(items ?? given)}.`,
    ':in',
  )
}

/** For each variable of `:in`, the values that it takes. `inputs` are as `arrangeInputs` returns them. */
export function inputValues(query: Query, inputs: readonly unknown[]): Map<string, unknown[]> {
  const values = new Map<string, unknown[]>()
  for (const [i, input] of query.inputs.entries())
    if (input.kind === 'binding') addValues(values, input.binding, inputs[i])
  return values
}

/** Takes a value apart as a binding does, and adds each part to the values of its variable. */
export function addValues(values: Map<string, unknown[]>, binding: Binding, value: unknown): void {
  for (const name of boundBy(binding)) if (!values.has(name)) values.set(name, [])
  const visit = (part: Binding, item: unknown): void => {
    if (part.kind === 'variable') values.get(part.name)?.push(item)
    else if (part.kind === 'collection') for (const each of itemsOf(item) ?? []) visit(part.item, each)
    else if (part.kind === 'tuple') {
      const slots = itemsOf(datomAsTuple(item)) ?? []
      for (const [i, slot] of part.items.entries()) visit(slot, slots[i] ?? null)
    }
  }
  visit(binding, value)
}
