// The text index: a fourth pair of trees, in the order VEAT, whose rows follow from those of AEVT alone. It covers every
// attribute that has ever been `:db/fulltext`, over all its history. For each distinct word of a text it has a posting:
//
//   v         the attribute's id in base 36, a space, and the word
//   e         the entity
//   a         30 bits of the text's checksum, which tell an entity's texts apart; 8 bits that count the word in it; and
//             14 bits that count all its words
//   t, until  those of the fact
//
// Each text also has a posting for the empty word, so that the texts can be counted.
import { crc32 } from 'node:zlib'
import { FULLTEXT } from '../../model/ids.js'
import { Literal, textIn } from '../../model/literal.js'
import type { Task } from '../../model/task.js'
import type { Value } from '../../model/values.js'
import { Cell, STRING } from '../rows/cell.js'
import { FOREVER } from '../rows/rows.js'
import { scanAll } from '../sort/bulk-scan.js'
import { ExternalSort, type Workspace } from '../sort/external-sort.js'
import type { Layer } from '../tree/layer.js'
import type { Scan } from '../tree/scan.js'
import { isAscii, tokenize } from './tokenizer.js'

const LENGTHS = 2 ** 14
const COUNTS = 2 ** 8

export function termOf(a: number, word: string): string {
  return `${a.toString(36)} ${word}`
}

/** Returns the checksum that distinguishes this text from the entity's other texts. */
export function checksumOf(value: Value): number {
  return crc32(value instanceof Literal ? `${value.value}^${value.language ?? value.datatype}` : String(value)) >>> 2
}

/** The three parts of a posting's `a`. */
export const Posting = {
  checksum: (a: number): number => Math.floor(a / (COUNTS * LENGTHS)),
  count: (a: number): number => (a / LENGTHS) & (COUNTS - 1),
  length: (a: number): number => a & (LENGTHS - 1),
  mostCount: COUNTS - 1,
  mostLength: LENGTHS - 1,
}

/** Every row of an attribute in some layers, whatever its time. */
function rowsOf(layers: readonly Layer[], a: number): Scan {
  const sources = layers.flatMap((layer) => layer.trees('aevt'))
  return scanAll('aevt', sources).match(undefined, a)
}

/** The attributes that have been `:db/fulltext` at any time in these layers. */
export function searchableIn(layers: readonly Layer[]): Set<number> {
  const attributes = new Set<number>()
  for (const scan = rowsOf(layers, FULLTEXT); scan.next(); ) {
    for (let i = scan.from; i < scan.to; i++) if (scan.rows.value(i) === true) attributes.add(scan.rows.e[i])
  }
  return attributes
}

/** Whether any text that a layer has postings for goes beyond ASCII. */
export function* hasNonAsciiText(layer: Layer): Task<boolean> {
  for (const a of searchableIn([layer])) {
    for (const scan = rowsOf([layer], a); scan.next(); yield) {
      for (let i = scan.from; i < scan.to; i++) if (!isAscii(textIn(scan.rows.value(i)) ?? '')) return true
    }
  }
  return false
}

/** Adds postings for what transactions after `after`, up to `postings.t`, did to attribute `a` in some layers. */
export function* addPostings(postings: ExternalSort, layers: readonly Layer[], a: number, after = -1): Task {
  const cell = new Cell()
  // One string for each term, so that the sort can tell equal ones by identity.
  let terms = new Map<string, string>()
  for (const scan = rowsOf(layers, a); scan.next(); ) {
    const { rows } = scan
    for (let i = scan.from; i < scan.to; i++) {
      const until = rows.until[i] > postings.t ? FOREVER : rows.until[i]
      if (rows.t[i] > postings.t || (until === FOREVER ? rows.t[i] : until) <= after) continue
      const value = rows.value(i)
      const text = textIn(value)
      if (text === undefined) continue
      const words = tokenize(text)
      const counts = new Map([['', 0]])
      for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1)
      const shared = checksumOf(value) * COUNTS * LENGTHS + Math.min(words.length, LENGTHS - 1)
      for (const [word, count] of counts) {
        if (!terms.has(word)) terms.set(word, termOf(a, word))
        cell.set(STRING, 0, terms.get(word))
        postings.add(rows.e[i], shared + Math.min(count, COUNTS - 1) * LENGTHS, cell, rows.t[i], until)
      }
      if (postings.full) {
        yield* postings.spill()
        terms = new Map()
      }
      if (i % 64 === 0) yield
    }
  }
}

/** Returns the postings that `base` lacks for the layers above it. A newly searchable attribute needs all of its own. */
function* postingsFor(layers: readonly Layer[], base: Layer, workspace: Workspace): Task<ExternalSort> {
  const postings = new ExternalSort(layers[0].t, ['veat'], workspace)
  const covered = searchableIn([base])
  for (const a of new Set([...covered, ...searchableIn(layers)])) {
    yield* addPostings(postings, covered.has(a) ? layers : [...layers, base], a)
  }
  yield* postings.finish()
  return postings
}

/** The text index, as a `DerivedIndex`. */
export const TEXT_INDEX = { name: 'veat', title: 'Text index', enabledBy: FULLTEXT, derive: postingsFor } as const
