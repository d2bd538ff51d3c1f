import type { Db } from '../../index.js'
import { keywordOf } from '../output/edn.js'
import { FORMATS } from '../output/result.js'
import { COMMANDS } from './commands.js'

const KEYWORDS = [
  ...[':find', ':where', ':in', ':with', ':keys', ':order-by', ':desc', ':limit', ':offset'],
  ...[':db/id', ':db/add', ':db/retract', ':db/retractEntity', ':db/ident', ':db/txInstant', ':igraph/kwi'],
]

/** The ways to finish the last word of what has been typed, and that word, as readline wants them. */
export function complete(db: Db, typed: string): [completions: string[], word: string] {
  const word = /(?:#(?:kw|iri) "[^"]*|[^\s,()[\]{}"]*)$/.exec(typed)?.[0] ?? ''
  const matches = [...new Set(candidates(db, typed, word))].filter((candidate) => candidate.startsWith(word))
  if (word.startsWith(':') && (word === ':' || matches.length === 0)) matches.push(...containing(db, word, matches))
  // A variable is often followed by a bracket, and all else by a space.
  return [matches.length === 1 && !word.startsWith('?') ? [`${matches[0]} `] : matches, word]
}

/** The other attributes that have a word anywhere in their names, so that `:gross` finds `#kw "US Gross"`. */
function containing(db: Db, word: string, known: string[]): string[] {
  const found = db.attributes().filter(({ ident }) => ident.toLowerCase().includes(word.slice(1).toLowerCase()))
  return found.map(({ ident }) => keywordOf(ident)).filter((keyword) => !known.includes(keyword))
}

function candidates(db: Db, typed: string, word: string): readonly string[] {
  if (typed.trimStart() === word) return [...COMMANDS.keys()].map((name) => `.${name}`)
  if (typed.trimStart().startsWith('.format ')) return FORMATS
  if (word.startsWith('?')) return typed.slice(0, -word.length).match(/\?[^\s,()[\]{}"]+/g) ?? []
  return word === '' ? [] : [...db.attributes().map(({ ident }) => keywordOf(ident)), ...KEYWORDS]
}
