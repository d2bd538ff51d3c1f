// What to try next.
import { distance } from 'fastest-levenshtein'
import { type AttributeInfo, type Db, Keyword, List, Sym } from '../../index.js'
import { keywordOf } from '../output/edn.js'

/** A query that shows a few attributes of the first entity that has any of these, and so has an answer. */
export function firstQuery(db: Db, attributes: readonly AttributeInfo[]): string | undefined {
  const [first] = attributes.flatMap(({ id }) => firstOf(db.datoms('aevt', id)))
  if (!first) return undefined
  const names = attributes.filter(({ id }) => firstOf(db.datoms('eavt', first.e, id)).length).map(({ ident }) => ident)
  const variables = new Set(['?e'])
  const clauses = names.slice(0, 3).map((name, i) => {
    const word = `?${
      name
        .split(/[/#]/)
        .at(-1)
        ?.toLowerCase()
        .match(/[a-z\d]+/g)
        ?.join('-') ?? 'v'
    }`
    const variable = variables.has(word) ? `${word}_${i + 1}` : word
    variables.add(variable)
    return `[?e ${keywordOf(name)} ${variable}]`
  })
  return `[:find ${[...variables].slice(clauses.length > 1 ? 1 : 0).join(' ')} :where ${clauses.join(' ')} :limit 10]`
}

/** The first item, or none. */
export function firstOf<T>(items: Iterable<T>): T[] {
  for (const item of items) return [item]
  return []
}

/** A line for each attribute in these clauses that the database lacks, since reading one gives no rows and no error. */
export function unknownAttributes(db: Db, clauses: readonly unknown[]): string[] {
  const unknown = [...new Set(clauses.flatMap(attributesIn))].filter((name) => !db.attribute(name))
  return unknown.map(({ name }) => {
    const near = nearest(name, db.attributes())
    return `There is no attribute ${keywordOf(name)} at t ${db.t}.${near ? ` Did you mean ${keywordOf(near)}?` : ''}`
  })
}

function attributesIn(clause: unknown): Keyword[] {
  if (!Array.isArray(clause)) return []
  if (clause instanceof List)
    return /^(or|and|not)(-join)?$/.test(String(clause[0])) ? clause.flatMap(attributesIn) : []
  const [, attribute] = clause[0] instanceof Sym && clause[0].name === '$' ? clause.slice(1) : clause
  const hasOtherSource = clause[0] instanceof Sym && /^\$./.test(clause[0].name)
  return attribute instanceof Keyword && !hasOtherSource ? [attribute] : []
}

/** Case, punctuation and a missing namespace count for nothing, so `:us-gross` finds `US Gross`. */
function nearest(name: string, attributes: readonly AttributeInfo[]): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '')
  const local = (text: string): string => plain(text.split(/[/#]/).at(-1) ?? '')
  const scored = attributes.map(({ ident }) => ({
    ident,
    whole: distance(plain(name), plain(ident)),
    part: distance(local(name), local(ident)),
  }))
  const close = scored.filter(({ whole, part }) => Math.min(whole, part) <= Math.ceil(local(name).length / 3))
  return close.sort((x, y) => x.part - y.part || x.whole - y.whole)[0]?.ident
}
