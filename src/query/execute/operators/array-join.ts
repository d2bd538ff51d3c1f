// Joins with an attribute's column, in which a key leads straight to its values.
import { compareValues, equalValues } from '../../../../model/order.js'
import type { Value } from '../../../../model/values.js'
import { NONE, type Slots } from '../../plan/plan.js'
import { Opaque } from '../../values/opaque.js'
import { isCoded, placeOf, refTerm, TRUE } from '../../values/terms.js'
import { type Column, lowerBound } from '../columns/column.js'
import type { Batch } from '../runtime/batch.js'
import { FanOut, type Matches, type Operator, Transform } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import type { JoinOutput } from './index-join.js'

/** How a pattern uses a column. A slot that it does not have is `NONE`. */
export interface ArrayAccess extends JoinOutput {
  readonly column: Column
  /** The slots of the known key and the known value. */
  readonly key: number
  readonly value: number
  /** The slots to which it binds the key, in a scan, and the value. */
  readonly keyOut: number
  readonly valueOut: number
  readonly live: Slots
  readonly interns: boolean
}

export function arrayJoin(run: Run, access: ArrayAccess, matches: Matches | undefined): Operator {
  if (access.key !== NONE && access.column.isSingle) return new ValueLookup(run, access)
  return access.mode === 'each' ? new ArrayFanOut(run, access, matches) : new RangeTest(run, access)
}

/** Converts terms that are coded by a column's own page to terms of the run. */
class Recoder {
  private readonly offset: number
  /** The interned term for each place in the page, or zero. It is made once enough rows have come to pay for it. */
  private known: Float64Array | undefined = undefined
  private isKnownValid = false
  private rows = 0

  constructor(
    private readonly run: Run,
    private readonly page: NonNullable<Column['page']>,
    private readonly interns: boolean,
  ) {
    this.offset = interns ? 0 : run.dictionary.addPage(page)
  }

  reset(): void {
    this.isKnownValid = false
    this.rows = 0
  }

  recode(terms: Float64Array, count: number): void {
    const { page, offset } = this
    const { dictionary, arena } = this.run
    if (!this.interns) {
      for (let i = 0; i < count; i++) if (isCoded(terms[i]) && terms[i] < TRUE) terms[i] += offset
      return
    }
    this.rows += count
    if (!this.isKnownValid && this.rows * 32 > page.length) {
      this.known = (this.known ?? arena.doubles(page.length)).fill(0)
      this.isKnownValid = true
    }
    const known = this.isKnownValid ? this.known : undefined
    for (let i = 0; i < count; i++) {
      if (!isCoded(terms[i])) continue
      const place = placeOf(terms[i]) | 0
      if (known && known[place] === 0) known[place] = dictionary.intern(page[place])
      terms[i] = known ? known[place] : dictionary.intern(page[place])
    }
  }
}

function recoderFor(run: Run, { column: { page }, valueOut, interns }: ArrayAccess): Recoder | undefined {
  return page && valueOut !== NONE ? new Recoder(run, page, interns) : undefined
}

/** Returns the rows' keys as the column has them. */
function keysOf(run: Run, { column: { valueIds }, key }: ArrayAccess, input: Batch): Float64Array {
  const terms = input.read(key)
  run.budget.spend(valueIds ? input.size * 4 : input.size)
  if (!valueIds) return terms
  const { dictionary, spareTerms } = run
  for (let i = 0; i < input.size; i++) {
    const value = dictionary.value(terms[i])
    spareTerms[i] = value instanceof Opaque ? 0 : refTerm(valueIds.get(value) ?? 0)
  }
  return spareTerms
}

function locate(run: Run, access: ArrayAccess, input: Batch, from: Int32Array, to: Int32Array): void {
  if (access.key !== NONE) access.column.locate(keysOf(run, access, input), input.size, from, to)
  else {
    from.fill(0, 0, input.size)
    to.fill(access.column.size, 0, input.size)
  }
}

/** Reads each key's one value in place, and binds it or tests it. */
class ValueLookup extends Transform {
  private readonly recoder: Recoder | undefined

  constructor(
    private readonly run: Run,
    private readonly access: ArrayAccess,
  ) {
    super()
    this.recoder = recoderFor(run, access)
  }

  override reset(): void {
    this.recoder?.reset()
  }

  protected apply(batch: Batch): void {
    const { run, access } = this
    const { size } = batch
    const { selection } = run
    const found = access.valueOut === NONE ? run.spareTerms : batch.column(access.valueOut)
    access.column.read(keysOf(run, access, batch), size, found, selection, run.spareSelection)
    if (access.value !== NONE) this.keepEqual(found, batch.read(access.value), size)
    const isAbsent = Number(access.mode === 'absent')
    let count = 0
    for (let i = 0; i < size; i++) {
      selection[count] = i
      count += Number(Number.isNaN(found[i])) ^ isAbsent ^ 1
    }
    batch.keep(selection, count, access.live)
    this.recoder?.recode(found, count)
  }

  /** Replaces by NaN each value that differs from the row's. */
  private keepEqual(found: Float64Array, wanted: Float64Array, size: number): void {
    const { page } = this.access.column
    const { dictionary } = this.run
    for (let i = 0; i < size; i++) {
      let isEqual = found[i] === wanted[i]
      if (page && isCoded(found[i])) {
        const own = page[placeOf(found[i]) | 0] as Value
        const other = dictionary.value(wanted[i])
        isEqual = own === other || (typeof own !== 'string' && !(other instanceof Opaque) && equalValues(own, other))
      }
      if (!isEqual) found[i] = Number.NaN
    }
  }
}

/** Tests for or counts each key's values in place. */
class RangeTest extends Transform {
  constructor(
    private readonly run: Run,
    private readonly access: ArrayAccess,
  ) {
    super()
  }

  protected apply(batch: Batch): void {
    const { run, access } = this
    const { value, mode } = access
    const { size } = batch
    const { selection: from, spareSelection: to } = run
    locate(run, access, batch, from, to)
    if (value !== NONE) this.narrowToValue(batch.read(value), size, from, to)
    if (mode === 'count') {
      const weights = batch.column(access.weight)
      for (let i = 0; i < size; i++) weights[i] *= to[i] - from[i]
    }
    const isAbsent = Number(mode === 'absent')
    let count = 0
    for (let i = 0; i < size; i++) {
      const isFound = Number(from[i] < to[i])
      from[count] = i
      count += isFound ^ isAbsent
    }
    batch.keep(from, count, access.live)
  }

  /** Narrows each range to the one datom that has the row's value, or to none. */
  private narrowToValue(terms: Float64Array, size: number, from: Int32Array, to: Int32Array): void {
    const { values, isSorted } = this.access.column
    for (let i = 0; i < size; i++) {
      const term = terms[i]
      let isFound = false
      if (from[i] === to[i]) continue
      if (isSorted) {
        const at = lowerBound(values, term, from[i], to[i])
        isFound = at < to[i] && values[at] === term
      } else isFound = this.hasValue(term, from[i], to[i])
      to[i] = from[i] + Number(isFound)
    }
  }

  /** Searches values that are of several kinds or coded, and so are in the order of the index but not of their terms. */
  private hasValue(term: number, from: number, to: number): boolean {
    const { dictionary } = this.run
    const { values, page } = this.access.column
    const wanted = dictionary.value(term)
    for (let low = from, high = to; low < high && !(wanted instanceof Opaque); ) {
      const middle = (low + high) >>> 1
      const own = values[middle]
      const value = page && isCoded(own) ? (page[placeOf(own) | 0] as Value) : dictionary.value(own)
      const order = compareValues(value, wanted)
      if (order === 0) return true
      if (order < 0) low = middle + 1
      else high = middle
    }
    return false
  }
}

/** Emits every value of each row's key, or with no key, the whole column. */
class ArrayFanOut extends FanOut {
  private readonly from: Int32Array
  private readonly to: Int32Array
  private readonly recoder: Recoder | undefined

  constructor(
    run: Run,
    private readonly access: ArrayAccess,
    matches: Matches | undefined,
  ) {
    super(run, access.carried, matches)
    this.from = run.arena.ints(run.batchSize)
    this.to = run.arena.ints(run.batchSize)
    this.recoder = recoderFor(run, access)
  }

  override reset(): void {
    super.reset()
    this.recoder?.reset()
  }

  override open(input: Batch): void {
    super.open(input)
    locate(this.run, this.access, input, this.from, this.to)
  }

  /** `from` records how far each row has come. */
  protected leaveRow(): void {}

  protected fill(capacity: number): number {
    const { from, to, parents, output } = this
    const { column, keyOut, valueOut } = this.access
    const places = this.run.selection
    const { size } = this.input
    let { row } = this
    let count = 0
    for (; row < size; row++) {
      let at = from[row]
      const end = Math.min(to[row], at + capacity - count)
      for (; at < end; at++) {
        places[count] = at
        parents[count++] = row
      }
      from[row] = at
      if (at < to[row]) break
    }
    this.row = row
    if (keyOut !== NONE) gather(column.keys, places, count, output.column(keyOut))
    if (valueOut !== NONE) gather(column.values, places, count, output.column(valueOut))
    this.recoder?.recode(output.column(valueOut), count)
    return count
  }
}

function gather(source: Float64Array, places: Int32Array, count: number, target: Float64Array): void {
  for (let i = 0; i < count; i++) target[i] = source[places[i]]
}
