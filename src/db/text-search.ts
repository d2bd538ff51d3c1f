// Full-text search: the texts that have every term, scored by BM25.
import { STRING } from '../../index/cell.js'
import { checksumOf, Posting, termOf, textOf } from '../../index/postings.js'
import { RETRACTION, type Scan } from '../../index/scan.js'
import { wordsOf } from '../../index/words.js'
import type { Value } from '../../model/values.js'
import type { Attribute } from '../../schema/attribute.js'
import { scanPostings } from './text-index.js'
import type { View } from './view.js'

/** A fact whose text matches a search. */
export interface TextMatch {
  readonly e: number
  readonly value: Value
  readonly t: number
  readonly score: number
}

interface Term {
  readonly word: string
  readonly isPrefix: boolean
}

/** A text that has had every term so far. */
interface Candidate {
  readonly e: number
  readonly t: number
  readonly checksum: number
  readonly length: number
  /** How often it has the current term. */
  count: number
  score: number
}

// BM25's usual constants: how soon repeats stop counting, and how much a text's length counts against it.
const K1 = 1.2
const B = 0.75

/** A quoted phrase, or words with only an apostrophe, a hyphen or a dot between them. Either may end in a star. */
const PHRASE = /["“”]([^"“”]*)["“”]?\*?|[\p{L}\p{N}\p{M}\p{Cf}'’._-]+\*?/gu

/** Any text is a search. Each phrase must be there, and a single word is the shortest phrase. */
function parseSearch(search: string): Term[][] {
  return (search.toWellFormed().match(PHRASE) ?? [])
    .map((phrase) => {
      const isOpen = /\*["“”]?$/.test(phrase)
      return wordsOf(phrase).map((word, i, words) => ({ word, isPrefix: isOpen && i === words.length - 1 }))
    })
    .filter((terms) => terms.length > 0)
}

/** The facts of a `:db/fulltext` attribute that match a search, best first. In history, assertions only. */
export function searchText(view: View, attribute: Attribute, search: string): TextMatch[] {
  const phrases = parseSearch(search)
  const distinct = new Map(phrases.flat().map((term) => [term.word + (term.isPrefix ? '*' : ''), term]))
  const scan = scanPostings(view, attribute.id)
  const rarestFirst = [...distinct.values()]
    .map((term) => ({ term, size: choose(scan, attribute, term).estimate() }))
    .sort((x, y) => x.size - y.size)

  let candidates: Candidate[] | undefined
  for (const { term } of rarestFirst) {
    candidates ??= textsIn(choose(scan, attribute, term))
    if (candidates.length === 0) break
    const texts = countTerm(choose(scan, attribute, term), candidates, term.isPrefix)
    const corpus = corpusOf(view, attribute, scan)
    const rarity = Math.log(1 + (corpus.texts - texts + 0.5) / (texts + 0.5))
    candidates = candidates.filter(({ count }) => count > 0)
    for (const candidate of candidates) {
      const { count, length } = candidate
      candidate.score += (rarity * count * (K1 + 1)) / (count + K1 * (1 - B + (B * length) / corpus.meanLength))
      candidate.count = 0
    }
  }

  const longPhrases = phrases.filter((terms) => terms.length > 1)
  const facts = view.scan('aevt')
  const matches: TextMatch[] = []
  for (const candidate of candidates ?? []) {
    const value = findValue(facts.match(candidate.e, attribute.id), candidate)
    if (value === undefined) continue
    const words = longPhrases.length ? wordsOf(textOf(value) as string) : []
    const { e, t, score } = candidate
    if (longPhrases.every((terms) => hasPhrase(words, terms))) matches.push({ e, value, t, score })
  }
  return matches.sort((x, y) => y.score - x.score)
}

/** Points a scan at the postings of a term. */
function choose(scan: Scan, { id }: Attribute, { word, isPrefix }: Term): Scan {
  const term = termOf(id, word)
  scan.match(undefined, undefined, term)
  if (isPrefix) scan.high.set(STRING, 0, `${term}\uffff`)
  return scan
}

/** The texts that some postings are of, by entity. */
function textsIn(postings: Scan): Candidate[] {
  const all: Candidate[] = []
  while (postings.next()) {
    const { e, a, t, until } = postings.rows
    for (let i = postings.from; i < postings.to; i++) {
      if (until[i] === RETRACTION) continue
      all.push({ e: e[i], t: t[i], checksum: Posting.checksum(a[i]), length: Posting.length(a[i]), count: 0, score: 0 })
    }
  }
  const compare = (x: Candidate, y: Candidate): number => x.e - y.e || x.checksum - y.checksum || x.t - y.t
  return all.sort(compare).filter((text, i) => i === 0 || compare(all[i - 1], text) !== 0)
}

/** Counts a term in each candidate, and gives how many texts have it in all. */
function countTerm(postings: Scan, candidates: Candidate[], isPrefix: boolean): number {
  // A text has one posting for a word, but may have several words with a prefix.
  const seen = isPrefix ? new Set<string>() : undefined
  let [texts, next, lastEntity] = [0, 0, 0]
  while (postings.next()) {
    const { e, a, t, until } = postings.rows
    for (let i = postings.from; i < postings.to; i++) {
      if (until[i] === RETRACTION) continue
      texts++
      seen?.add(`${e[i]} ${t[i]} ${Posting.checksum(a[i])}`)
      // Entities ascend within a word, so the two lists merge.
      if (e[i] < lastEntity || (next < candidates.length && candidates[next].e < e[i]))
        next = firstFrom(candidates, e[i])
      lastEntity = e[i]
      for (let at = next; at < candidates.length && candidates[at].e === e[i]; at++) {
        const candidate = candidates[at]
        if (candidate.t === t[i] && candidate.checksum === Posting.checksum(a[i]))
          candidate.count += Posting.count(a[i])
      }
    }
  }
  return seen?.size ?? texts
}

function firstFrom(candidates: Candidate[], e: number): number {
  let [low, high] = [0, candidates.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (candidates[middle].e < e) low = middle + 1
    else high = middle
  }
  return low
}

interface Corpus {
  readonly texts: number
  readonly meanLength: number
}

/** Measuring an attribute's texts reads a posting for each, so it is done once for a view. */
const corpora = new WeakMap<View, { trees: object; byAttribute: Map<number, Corpus> }>()

function corpusOf(view: View, attribute: Attribute, scan: Scan): Corpus {
  // An excision changes what a view holds, and always makes new trees.
  const trees = view.database.indexes.trees.manifest
  if (corpora.get(view)?.trees !== trees) corpora.set(view, { trees, byAttribute: new Map() })
  const known = corpora.get(view)?.byAttribute as Map<number, Corpus>
  let corpus = known.get(attribute.id)
  if (!corpus) {
    let [texts, words] = [0, 0]
    for (choose(scan, attribute, { word: '', isPrefix: false }); scan.next(); ) {
      for (let i = scan.from; i < scan.to; i++) {
        if (scan.rows.until[i] === RETRACTION) continue
        texts++
        words += Posting.length(scan.rows.a[i])
      }
    }
    corpus = { texts, meanLength: words / texts }
    known.set(attribute.id, corpus)
  }
  return corpus
}

function findValue(facts: Scan, { t, checksum }: Candidate): Value | undefined {
  while (facts.next()) {
    const { rows } = facts
    for (let i = facts.from; i < facts.to; i++) {
      if (rows.t[i] !== t || rows.until[i] === RETRACTION) continue
      const value = rows.value(i)
      if (textOf(value) !== undefined && checksumOf(value) === checksum) return value
    }
  }
  return undefined
}

function hasPhrase(words: string[], terms: Term[]): boolean {
  const isAt = ({ word, isPrefix }: Term, at: number): boolean =>
    isPrefix ? words[at]?.startsWith(word) : words[at] === word
  return words.some((_, start) => terms.every((term, i) => isAt(term, start + i)))
}
