import type { Task } from '../../model/task.js'
import type { Rows } from '../rows/rows.js'
import { STEP } from './number-sort.js'

/** An attribute's id is too wide for a `Map` to hash quickly, so this many are cached by their low bits. */
const RECENT = 256

/** The order of some rows in AEVT, and the place in it where each attribute's rows end. */
export interface AttributeOrder {
  readonly order: Uint32Array
  readonly ends: readonly number[]
}

/** Returns the order of some rows in AEVT, given their order in EAVT. That settles all ties, so one counting sort is enough. */
export function* sortByAttribute({ a }: Rows, eavt: Uint32Array): Task<AttributeOrder> {
  const counter = new AttributeCounter(a, eavt)
  for (let from = 0; from < eavt.length; from += STEP, yield) counter.count(from, Math.min(from + STEP, eavt.length))
  const ends = counter.accumulate()
  const order = new Uint32Array(eavt.length)
  for (let from = 0; from < eavt.length; from += STEP, yield)
    counter.deal(order, from, Math.min(from + STEP, eavt.length))
  return { order, ends }
}

/** Each pass over the rows is a method of its own, for the reason given in number-sort.ts. */
class AttributeCounter {
  /** The attributes are numbered as they are met. */
  private readonly numbers = new Map<number, number>()
  private readonly recent = new Float64Array(RECENT).fill(-1)
  private readonly recentNumbers = new Int32Array(RECENT)
  /** For each number, how many rows it has, and later the place for the next of them. */
  private readonly places: number[] = []

  constructor(
    private readonly a: Float64Array,
    private readonly eavt: Uint32Array,
  ) {}

  count(from: number, to: number): void {
    const { eavt, places } = this
    for (let i = from; i < to; i++) places[this.numberAt(eavt[i])]++
  }

  /** Returns where each attribute's rows end. */
  accumulate(): number[] {
    let end = 0
    return [...this.numbers]
      .sort(([x], [y]) => x - y)
      .map(([, number]) => {
        const count = this.places[number]
        this.places[number] = end
        end += count
        return end
      })
  }

  deal(order: Uint32Array, from: number, to: number): void {
    const { eavt, places } = this
    for (let i = from; i < to; i++) order[places[this.numberAt(eavt[i])]++] = eavt[i]
  }

  private numberAt(row: number): number {
    const place = this.a[row] & (RECENT - 1)
    if (this.recent[place] !== this.a[row]) this.recall(row, place)
    return this.recentNumbers[place]
  }

  private recall(row: number, place: number): void {
    const a = this.a[row]
    if (!this.numbers.has(a)) this.numbers.set(a, this.places.push(0) - 1)
    this.recent[place] = a
    this.recentNumbers[place] = this.numbers.get(a) as number
  }
}
