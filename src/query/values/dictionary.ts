// Converts between values and terms for one run of a query.

import type { Rows } from '../../../index/rows/rows.js'
import { checkValueSize } from '../../../model/copy.js'
import { exactDouble } from '../../../model/denotation.js'
import { Keyword } from '../../../model/keyword.js'
import { limitOf } from '../../../model/limits.js'
import { compareStrings, compareValues } from '../../../model/order.js'
import { fingerprint } from '../../../model/value-map.js'
import { Ref, type Value } from '../../../model/values.js'
import type { Schema } from '../../../schema/schema.js'
import type { Budget } from '../../db/budget.js'
import { Opaque, type Operand } from './opaque.js'
import { asTuple, isResultTuple } from './result-tuples.js'
import * as terms from './terms.js'

const { areComparable, codedTerm, instantTerm, isCoded, isNumber, isRef, placeOf, refTerm } = terms

/** A place is the number of a page times this, plus a position in that page. */
const PAGE_SIZE = 2 ** 32
/** For each entry of a full Map, the size of the table that replaces it. */
const BYTES_TO_GROW_MAP = 56

/** Returns a new list of values whose first places are those of `FALSE`, `TRUE` and `NULL`. */
export function newPage(): Operand[] {
  return [null, false, true, null]
}

const FIXED_PLACES = newPage().length

/** Returns row `i`'s value as a query holds it. */
export function valueOfRow(rows: Rows, i: number, schema: Schema): Value {
  const value = rows.value(i)
  return Array.isArray(value) && schema.attributes.get(rows.a[i])?.type === 'tuple' ? asTuple(value) : value
}

/**
 * Values that are only read, and never joined or grouped on, need not be interned. An operator puts them here, and
 * their terms last until it clears the page for its next batch.
 */
export class ScratchPage {
  private size = 0

  constructor(
    private readonly dictionary: Dictionary,
    private readonly values: Operand[],
    private readonly start: number,
  ) {}

  clear(): void {
    this.size = 0
  }

  put(value: Operand): number {
    if (typeof value !== 'string' && (typeof value !== 'object' || isSelfCoding(value)))
      return this.dictionary.intern(value)
    this.values[this.size] = value
    return codedTerm(this.start + this.size++)
  }
}

function isSelfCoding(value: Operand): boolean {
  return value === null || value instanceof Ref || value instanceof Date
}

/** Interned values are equal exactly when their terms are. Values on other pages must be compared by content. */
export class Dictionary {
  /** The numbers that came in as a `bigint`, and so go out as one. */
  bigints: Set<number> | undefined = undefined
  private readonly interned = newPage()
  /** Page 0 has the interned values, and page 1 those that were kept. */
  private readonly pages: (readonly Operand[])[] = [this.interned, []]
  private readonly isScratch = [false, false]
  private simple: Map<string | Keyword, number> | undefined = undefined
  private others: Map<unknown, number> | undefined = undefined

  constructor(private budget: Budget) {}

  get pageCount(): number {
    return this.pages.length
  }

  /** Forgets the values that were interned or kept. The other pages stay, since they belong to operators. */
  restart(budget: Budget): void {
    this.budget = budget
    this.bigints = this.simple = this.others = undefined
    while (this.interned.length > FIXED_PLACES) this.interned.pop()
    if (this.pages[1].length > 0) this.pages[1] = []
  }

  intern(value: Operand): number {
    if (typeof value === 'string') return this.internSimple(value)
    if (typeof value === 'number' && isNumber(value)) return value + 0
    if (typeof value === 'boolean') return value ? terms.TRUE : terms.FALSE
    if (value === null) return terms.NULL
    if (value instanceof Ref) return refTerm(value.id)
    if (value instanceof Keyword) return this.internSimple(value)
    if (value instanceof Date) return instantTerm(value.getTime())
    if (typeof value !== 'bigint' || exactDouble(value) === undefined) return this.internOther(value)
    this.bigints ??= new Set()
    this.bigints.add(Number(value))
    return Number(value)
  }

  /** Returns a term's value, with a ref as a `Ref`. It may belong to the database, so it must not be changed. */
  value(term: number): Value {
    if (isCoded(term)) {
      const place = placeOf(term)
      return this.pages[(place / PAGE_SIZE) | 0][place | 0] as Value
    }
    if (isNumber(term)) return this.bigints?.has(term) ? BigInt(term) : term
    return isRef(term) ? new Ref(terms.idOf(term)) : new Date(terms.timeOf(term))
  }

  /** Compares two values by the total order of all values. */
  compare(x: number, y: number): number {
    if (x === y) return 0
    if (areComparable(x, y)) return x < y ? -1 : 1
    const [left, right] = [this.value(x), this.value(y)]
    return typeof left === 'string' && typeof right === 'string'
      ? compareStrings(left, right)
      : compareValues(left, right)
  }

  /** Adds a list of values that never changes. Returns what to add to a term that is coded by that list. */
  addPage(values: readonly Operand[]): number {
    this.isScratch.push(false)
    return codedTerm((this.pages.push(values) - 1) * PAGE_SIZE)
  }

  addScratchPage(): ScratchPage {
    const values: Operand[] = []
    this.isScratch.push(true)
    return new ScratchPage(this, values, (this.pages.push(values) - 1) * PAGE_SIZE)
  }

  /** Returns a term for the same value that lasts for the whole run. */
  retain(term: number): number {
    return isCoded(term) && this.isScratch[(placeOf(term) / PAGE_SIZE) | 0] ? this.keep(this.value(term)) : term
  }

  /** Returns a lasting term for anything at all, without interning it. */
  keep(value: unknown): number {
    if (typeof value === 'number' && isNumber(value) && !this.bigints) return value
    return codedTerm(PAGE_SIZE + (this.pages[1] as unknown[]).push(value) - 1)
  }

  private internSimple(value: string | Keyword): number {
    this.simple ??= new Map()
    return codedTerm(this.simple.get(value) ?? this.enter(this.simple, value, value))
  }

  private internOther(value: Operand): number {
    const key = value instanceof Opaque ? value.content : fingerprint(value)
    if (typeof key === 'string' && key.length > limitOf('valueSize')) checkValueSize(value)
    this.others ??= new Map()
    const place = this.others.get(key) ?? this.enter(this.others, key, value)
    // The marked form wins, so that it does not matter which of two equal values came first.
    if (isResultTuple(value)) this.interned[place] = value
    return codedTerm(place)
  }

  private enter<Key>(places: Map<Key, number>, key: Key, value: Operand): number {
    this.budget.spend(typeof key === 'string' ? 4 + (key.length >> 6) : 4)
    // A full Map doubles in one allocation, which can abort the process between two checks of the heap.
    if (places.size >= 2 ** 16 && (places.size & (places.size - 1)) === 0) {
      this.budget.checkHeapRoom(places.size * BYTES_TO_GROW_MAP)
    }
    places.set(key, this.interned.length)
    return this.interned.push(value) - 1
  }
}
