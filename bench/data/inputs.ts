// What the look-ups and searches ask for, drawn once from the data so that every engine is asked the same.
import type { Dataset } from './dataset.js'
import { pick, seeded } from './random.js'

export const LOOK_UPS = 20_000
const SEARCHES = 1000

export interface Inputs {
  keys: string[]
  tagNames: string[]
  /** Two words of one text. */
  searches: string[]
}

export function drawInputs(data: Dataset): Inputs {
  const { key, roles } = data
  const [keys, tagNames, texts] = columns(data, roles ? [key, roles.tagName, roles.text] : [key])
  const random = seeded(1)
  const draw = (from: string[], length: number): string[] => Array.from({ length }, () => pick(from, random))
  if (!roles) return { keys: draw(keys, LOOK_UPS), tagNames: [], searches: [] }
  return { keys: draw(keys, LOOK_UPS), tagNames: draw(tagNames, LOOK_UPS), searches: drawSearches(texts, random) }
}

export function columns(data: Dataset, attributes: readonly string[]): string[][] {
  const found = attributes.map((): string[] => [])
  for (const entity of data.entities()) {
    for (const [i, attribute] of attributes.entries()) {
      if (attribute in entity) found[i].push(entity[attribute] as string)
    }
  }
  return found
}

/** Engines differ on where `dog's` or `e.g.` breaks, so no search has a word that is ever part of such a compound. */
function drawSearches(texts: readonly string[], random: () => number): string[] {
  const compounds = texts.flatMap((text) => text.match(/\w+(?:['.:_]\w+)+/g) ?? [])
  const disputed = new Set(compounds.flatMap(wordsOf))
  const searches: string[] = []
  while (searches.length < SEARCHES) {
    const words = wordsOf(pick(texts, random)).filter((word) => /^[a-z]{4,}$/.test(word) && !disputed.has(word))
    const [first, second] = [pick(words, random), pick(words, random)]
    if (first !== second) searches.push(`${first} ${second}`)
  }
  return searches
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[a-z\d]+/g) ?? []
}
