// Sorts rows by one column at a time, as numbers, since comparing two whole rows costs more than a pass over a column.
import { Exact } from '../../model/denotation.js'
import { Keyword, Sym } from '../../model/keyword.js'
import { Literal } from '../../model/literal.js'
import { compareValues, denotedValue, rankOf } from '../../model/order.js'
import { runNow, type Task } from '../../model/task.js'
import { Ref, Uuid, type Value } from '../../model/values.js'
import { BOOLEAN, Cell, KEYWORD, NUMBER, STRING } from '../rows/cell.js'
import { contentLength, contentStart, inUtf16Order } from '../rows/encoded-value.js'
import { compareRowPair, type IndexName } from '../rows/key.js'
import { Rows } from '../rows/rows.js'
import type { AttributeOrder } from './attribute-sort.js'
import { NumberSort, STEP } from './number-sort.js'

/** Up to this many rows, an insertion sort is quicker. */
const FEW = 12
/** Strings that are still tied after this many rounds are compared whole, which bounds the recursion. */
const MOST_ROUNDS = 32

// A string's key is its next 48 bits, and then 3 bits: how many units it has left, or GOES_ON if they do not all fit.
const KEY_BYTES = 6
const KEY_UNITS = 3
const GOES_ON = 7

/** In place of an offset in some strings: the keys are the whole values. */
const WHOLE = -1
/** In place of an offset: the values are not of one plain kind, and have no keys. */
const MIXED = -2

/** Returns the order of a few rows in an index, as row numbers. Equal rows keep their order. */
export function sortRowsNow(rows: Rows, index: IndexName): Uint32Array {
  if (rows.size > FEW) return runNow(sortRows(rows, index))
  const order = identity(rows.size)
  insertionSort(rows, index, order, 0, rows.size)
  return order
}

/** As `sortRowsNow`, for rows that are known to be far from sorted. */
export function sortShuffledRows(rows: Rows, index: IndexName): Uint32Array {
  return runNow(new RowSort(rows, index, identity(rows.size)).run())
}

/** As `sortRowsNow`, for any number of rows. */
export function* sortRows(rows: Rows, index: IndexName): Task<Uint32Array> {
  const nearly = yield* sortIfNearlySorted(rows, index)
  return nearly ?? (yield* new RowSort(rows, index, identity(rows.size)).run())
}

/** As `sortRows` for AVET, given their order in AEVT, which settles all ties after the value. */
export function sortByValue(rows: Rows, { order, ends }: AttributeOrder): Task<Uint32Array> {
  return new RowSort(rows, 'avet', order.slice(), 2).run(1, ends)
}

function identity(size: number): Uint32Array {
  const order = new Uint32Array(size)
  for (let i = 0; i < size; i++) order[i] = i
  return order
}

/** A transaction's changes come in order but for a few strays, which are set aside, sorted and put back. */
function* sortIfNearlySorted(rows: Rows, index: IndexName): Task<Uint32Array | undefined> {
  const order = new Uint32Array(rows.size)
  const found: number[] = []
  for (let from = 0; from < rows.size; from += STEP, yield) {
    if (!setStraysAside(rows, index, order, found, from, Math.min(from + STEP, rows.size))) return undefined
  }
  const strays = yield* new RowSort(rows, index, Uint32Array.from(found).sort()).run()
  let end = order.length - strays.length
  for (let left = strays.length; left > 0; left--) {
    const stray = strays[left - 1]
    let at = 0
    for (let high = end; at < high; ) {
      const middle = (at + high) >>> 1
      if ((compareRowPair(index, rows, order[middle], stray) || order[middle] - stray) < 0) at = middle + 1
      else high = middle
    }
    order.copyWithin(at + left, at, end)
    order[at + left - 1] = stray
    end = at
    if (left % 1024 === 0) yield
  }
  return order
}

/** Adds those of rows `[from, to)` that are in order to `order`, and the rest to `strays`. Returns false if they are many. */
function setStraysAside(
  rows: Rows,
  index: IndexName,
  order: Uint32Array,
  strays: number[],
  from: number,
  to: number,
): boolean {
  for (let row = from, kept = from - strays.length; row < to; row++) {
    // Either of two rows that are out of order may be the stray, so both go.
    if (kept === 0 || compareRowPair(index, rows, order[kept - 1], row) <= 0) order[kept++] = row
    else if (strays.push(order[--kept], row) > FEW + row / 32) return false
  }
  return true
}

function insertionSort(rows: Rows, index: IndexName, order: Uint32Array, from: number, to: number): void {
  for (let i = from + 1; i < to; i++) {
    const row = order[i]
    let at = i
    for (; at > from && compareRowPair(index, rows, order[at - 1], row) > 0; at--) order[at] = order[at - 1]
    order[at] = row
  }
}

/** Places `[from, to)` of the order, whose rows agree on the parts before `part`, and on text before `offset`. */
type Range = [part: number, from: number, to: number, offset: number, round: number]

/** Each pass over the rows is a method of its own, for the reason given in number-sort.ts. */
class RowSort {
  private readonly keys: Float64Array
  private readonly numbers: NumberSort
  /** Ranges that are too long to sort without a pause. */
  private readonly waiting: Range[] = []

  constructor(
    private readonly rows: Rows,
    private readonly index: IndexName,
    private readonly order: Uint32Array,
    /** How many of the index's parts to sort by. The rows are already in order of the rest. */
    private readonly parts: number = index.length,
  ) {
    this.numbers = new NumberSort(order)
    this.keys = this.numbers.keys
  }

  /** `ends` divides the order into ranges that agree on the parts before `first`. */
  *run(first = 0, ends: readonly number[] = [this.order.length]): Task<Uint32Array> {
    for (let i = 0; i < ends.length; i++, yield) this.sort(first, i && ends[i - 1], ends[i], 0, 0)
    for (let range = this.waiting.pop(); range; range = this.waiting.pop()) {
      const [part, from, to, offset, round] = range
      let start = round < MOST_ROUNDS ? Infinity : MIXED
      for (let at = from; at < to && start !== MIXED; at += STEP, yield) {
        start = Math.min(start, this.keyStart(part, from, at, Math.min(at + STEP, to), offset))
      }
      if (start === MIXED) {
        yield* this.sortMixed(part, from, to)
        continue
      }
      for (let at = from; at < to; at += STEP, yield) this.fillKeys(part, at, Math.min(at + STEP, to), start)
      yield* this.numbers.sortInSteps(from, to)
      for (let at = from; at < to; yield) at = this.sortTies(part, at, Math.min(at + STEP, to), to, start, round)
    }
    this.numbers.release()
    return this.order
  }

  private sort(part: number, from: number, to: number, offset: number, round: number): void {
    if (part === this.parts) return
    if (to - from <= FEW) insertionSort(this.rows, this.index, this.order, from, to)
    else if (to - from > STEP) this.waiting.push([part, from, to, offset, round])
    else {
      const start = round < MOST_ROUNDS ? this.keyStart(part, from, from, to, offset) : MIXED
      if (start === MIXED) this.waiting.push([part, from, to, offset, MOST_ROUNDS])
      else {
        this.fillKeys(part, from, to, start)
        this.numbers.sort(from, to)
        this.sortTies(part, from, to, to, start, round)
      }
    }
  }

  /** Returns the offset at which the strings of a range start to differ from the one at `first`, or `WHOLE` or `MIXED`. */
  private keyStart(part: number, first: number, from: number, to: number, offset: number): number {
    if (this.index[part] !== 'v') return WHOLE
    const kind = this.rows.kinds[this.order[first]]
    if (kind > KEYWORD || (offset === 0 && !this.haveKind(kind, from, to))) return MIXED
    if (kind <= BOOLEAN) return WHOLE
    return this.rows.isEncoded ? this.sharedBytes(first, from, to, offset) : this.sharedUnits(first, from, to, offset)
  }

  private fillKeys(part: number, from: number, to: number, start: number): void {
    const { rows } = this
    const name = this.index[part]
    if (name === 't') this.copyTimes(from, to)
    else if (start === WHOLE) this.copyColumn(name === 'e' ? rows.e : name === 'a' ? rows.a : rows.numbers, from, to)
    else if (rows.isEncoded) this.packBytes(from, to, start)
    else this.packUnits(from, to, start)
  }

  /** Sorts each group of equal keys that starts in `[from, stop)`, and returns where the last one ends. */
  private sortTies(part: number, from: number, stop: number, to: number, start: number, round: number): number {
    const { keys } = this
    const next = start + (this.rows.isEncoded ? KEY_BYTES : KEY_UNITS)
    let first = from
    for (let end = from; first < stop; first = end) {
      const key = keys[first]
      for (end = first + 1; end < to && keys[end] === key; ) end++
      if (end - first === 1) continue
      if (start !== WHOLE && (key & 7) === GOES_ON) this.sort(part, first, end, next, round + 1)
      else this.sort(part + 1, first, end, 0, 0)
    }
    return first
  }

  private packBytes(from: number, to: number, start: number): void {
    const { keys, order } = this
    const { bytes, numbers } = this.rows
    for (let i = from; i < to; i++) {
      const offset = numbers[order[i]] | 0
      const left = contentLength(bytes, offset) - start
      const at = contentStart(bytes, offset) + start
      let packed = 0
      for (let k = 0; k < KEY_BYTES; k++) packed = packed * 256 + (k < left ? inUtf16Order(bytes[at + k]) : 0)
      keys[i] = packed * 8 + Math.min(left, GOES_ON)
    }
  }

  private packUnits(from: number, to: number, start: number): void {
    const { keys, order, rows } = this
    for (let i = from; i < to; i++) {
      const text = rows.objects[order[i]] as string
      const left = text.length - start
      let packed = 0
      for (let k = 0; k < KEY_UNITS; k++) packed = packed * 2 ** 16 + (k < left ? text.charCodeAt(start + k) : 0)
      keys[i] = packed * 8 + (left > KEY_UNITS ? GOES_ON : left)
    }
  }

  private copyColumn(column: Float64Array, from: number, to: number): void {
    const { keys, order } = this
    for (let i = from; i < to; i++) keys[i] = column[order[i]]
  }

  private copyTimes(from: number, to: number): void {
    const { keys, order } = this
    for (let i = from; i < to; i++) keys[i] = this.rows.t[order[i]]
  }

  private haveKind(kind: number, from: number, to: number): boolean {
    const { order } = this
    const { kinds } = this.rows
    for (let i = from; i < to; i++) if (kinds[order[i]] !== kind) return false
    return true
  }

  /** The length of the prefix that these encoded strings share with the one at `place`, which is at least `known`. */
  private sharedBytes(place: number, from: number, to: number, known: number): number {
    const { order } = this
    const { bytes, numbers } = this.rows
    const first = contentStart(bytes, numbers[order[place]] | 0)
    let shared = contentLength(bytes, numbers[order[place]] | 0)
    // Going backwards, a range that is already in order shows at once how little it shares.
    for (let i = to - 1; i >= from && shared > known; i--) {
      const offset = numbers[order[i]] | 0
      const other = contentStart(bytes, offset)
      const most = Math.min(shared, contentLength(bytes, offset))
      shared = known
      while (shared < most && bytes[other + shared] === bytes[first + shared]) shared++
    }
    return shared
  }

  /** As `sharedBytes`, for strings that are objects. */
  private sharedUnits(place: number, from: number, to: number, known: number): number {
    const first = this.rows.objects[this.order[place]] as string
    let shared = first.length
    for (let i = to - 1; i >= from && shared > known; i--) {
      const text = this.rows.objects[this.order[i]] as string
      if (text === first) continue
      const most = Math.min(shared, text.length)
      shared = known
      while (shared < most && text.charCodeAt(shared) === first.charCodeAt(shared)) shared++
    }
    return shared
  }

  /** Sorts values of any kinds: first by a plain stand-in for each, and then by comparing those whose stand-ins tie. */
  private *sortMixed(part: number, from: number, to: number): Task {
    const places = this.order.slice(from, to)
    const values: Value[] = []
    const standIns = new Rows(to - from)
    const cell = new Cell()
    for (const row of places) {
      const value = this.rows.value(row)
      standIns.push(0, rankOf(value), setStandIn(cell, value), 0, 0)
      if (values.push(value) % 1024 === 0) yield
    }
    const order = identity(to - from)
    // Strings that have used up their rounds would use them up again.
    const isAllText = this.rows.kinds[places[0]] <= KEYWORD && this.haveKind(this.rows.kinds[places[0]], from, to)
    const isOwnStandIn = isAllText && !this.rows.isEncoded
    if (!isOwnStandIn) yield* new RowSort(standIns, 'avet', order, 2).run()
    const compare = (x: number, y: number): number => compareValues(values[x], values[y])
    for (let first = 0, end = 0, paused = 0; first < order.length; first = end) {
      end = isOwnStandIn ? order.length : first + 1
      while (end < order.length && compareRowPair('avet', standIns, order[first], order[end]) === 0) end++
      if (end - first > 1) order.set(Array.from(order.subarray(first, end)).sort(compare), first)
      for (let i = first; i < end; i++) this.order[from + i] = places[order[i]]
      for (let start = first, stop = first; start < end; start = stop) {
        for (stop = start + 1; stop < end && compare(order[start], order[stop]) === 0; ) stop++
        if (stop - start > 1) this.sort(part + 1, from + start, from + stop, 0, 0)
      }
      if (end - paused < 1024) continue
      paused = end
      yield
    }
  }
}

/** Sets a cell to a number or a string that never sorts against its value, among the values of one rank. */
function setStandIn(cell: Cell, value: Value): Cell {
  const denoted = denotedValue(value)
  if (typeof denoted === 'string') return cell.set(STRING, 0, denoted)
  if (denoted instanceof Literal || denoted instanceof Uuid) return cell.set(STRING, 0, denoted.value)
  if (denoted instanceof Keyword || denoted instanceof Sym) return cell.set(STRING, 0, denoted.name)
  if (denoted instanceof Exact) return cell.set(NUMBER, denoted.nearest, undefined)
  if (denoted instanceof Ref) return cell.set(NUMBER, denoted.id, undefined)
  return cell.set(NUMBER, typeof denoted !== 'object' || denoted instanceof Date ? Number(denoted) : 0, undefined)
}
