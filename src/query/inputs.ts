// Matches what a caller passes with a query's `:in`.
import { show } from '../../model/values.js'
import { Edn, unspliced } from '../edn/template.js'
import { itemsOf } from './functions/collections.js'
import { isPlural, type Query } from './parse/syntax.js'
import { counted, invalidQuery } from './problems.js'
import { viewOf } from './resolve/given.js'
import { isIterable } from './run/relations.js'

/** One input for each binding of `:in`. `db` is the first source, unless `args` has one for every binding. */
export function arrangeInputs(query: Query, db: unknown, args: readonly unknown[]): unknown[] {
  const { inputs } = query
  const first = db === undefined ? -1 : inputs.findIndex(({ kind }) => kind === 'source')
  const isSource = (value: unknown): boolean => viewOf(value) !== undefined || isIterable(value)
  const all = args.slice()
  if (first >= 0 && args.length === inputs.length - 1) all.splice(first, 0, db)
  else if (args.length !== inputs.length || (first >= 0 && !isSource(args[first]))) {
    const wanted = inputs.filter((_, i) => i !== first).map(({ text }) => text)
    const list = wanted.length ? ` (${wanted.join(' ')})` : ''
    const besides = first >= 0 ? ' besides the database' : ''
    throw invalidQuery(
      `The query takes ${counted(wanted.length, 'input')}${besides}${list}, not ${args.length}.`,
      ':in',
    )
  }
  for (let i = 0; i < all.length; i++) {
    const input = inputs[i]
    if (all[i] === undefined) throw invalidQuery(`The input for ${input.text} is undefined.`, ':in')
    if (input.kind === 'source' ? viewOf(all[i]) : input.kind !== 'binding' || input.binding.kind === 'variable')
      continue
    if (all[i] instanceof Edn) all[i] = unspliced((all[i] as Edn).form)
    const isMany = input.kind === 'source' || (input.kind === 'binding' && isPlural(input.binding))
    // An iterator can be read only once.
    if (isMany && !Array.isArray(all[i]) && isIterable(all[i])) all[i] = Array.from(all[i] as Iterable<unknown>)
    if (input.kind === 'source' && !itemsOf(all[i])?.every(Array.isArray)) {
      throw invalidQuery(`The source ${input.text} must be a Db or an array of tuples, not ${show(all[i])}.`, ':in')
    }
  }
  return all
}
