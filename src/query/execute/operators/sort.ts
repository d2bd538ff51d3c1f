import type { Slots, SortStep } from '../../plan/plan.js'
import { type Columns, Table } from '../../values/table.js'
import { areComparable, isCoded } from '../../values/terms.js'
import { Batch } from '../runtime/batch.js'
import { NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { appendRetained } from './aggregate.js'
import { selectWithinCutoff } from './filters.js'

/** Up to this many wanted rows are kept in a heap. More are sorted at the end. */
const LARGEST_HEAP = 2 ** 16
const MOST_INSERTED = 24
const COMPARISONS_PER_CALL = 2 ** 13

/**
 * Holds rows back, and emits them in order. With a limit it is a top-k: it keeps the best rows so far in a heap whose
 * root is the worst of them, and that row's first key is the run's cutoff.
 */
export class Sort implements Operator {
  private readonly slots: Slots
  private readonly signs: readonly number[]
  private readonly table: Table
  private heap: number[] | undefined
  private readonly output: Batch
  private sorting: Iterator<void, Int32Array> | undefined = undefined
  private order: Int32Array | undefined = undefined
  private shortOrder: Int32Array | undefined = undefined
  private emitted = 0

  constructor(
    private readonly run: Run,
    private readonly step: SortStep,
  ) {
    const keys = step.keys.filter(({ slot }) => !run.isScalar(slot))
    this.slots = keys.map(({ slot }) => slot)
    this.signs = keys.map(({ descending }) => (descending ? -1 : 1))
    this.table = new Table(keys.length, run.arena)
    this.heap = run.wanted <= LARGEST_HEAP ? [] : undefined
    this.output = new Batch(run)
  }

  reset(): void {
    this.table.clear()
    if (this.heap?.length) this.heap = []
    this.sorting = this.order = undefined
    this.emitted = 0
  }

  open(input: Batch): void {
    const { run, table, heap } = this
    const columns = input.readAll(this.slots)
    const count = selectWithinCutoff(run, input, this.step.keys[0])
    const { selection } = run
    for (let i = 0; i < count; i++) {
      if (heap) this.offer(heap, columns, selection[i])
      else appendRetained(run, table, columns, selection[i])
    }
    run.budget.spend(input.size + count * 4)
    const isFirstKey = this.slots[0] === this.step.keys[0].slot
    if (heap?.length === run.wanted && isFirstKey) run.cutoff = table.cells[heap[0] * table.width]
  }

  flush(): void {
    if (this.table.size <= MOST_INSERTED) this.order = this.insertionSort()
    else this.sorting = this.mergeSort()
  }

  next(): Batch | undefined {
    const { table, output, emitted } = this
    if (this.sorting) {
      const { done, value } = this.sorting.next()
      if (!done) return NO_ROWS
      this.order = value
      this.sorting = undefined
    }
    if (!this.order || emitted === table.size) return undefined
    const { selection, batchSize } = this.run
    output.size = Math.min(table.size - emitted, batchSize)
    for (let i = 0; i < output.size; i++) selection[i] = this.order[emitted + i]
    for (let k = 0; k < this.slots.length; k++) table.gather(k, selection, output.size, output.column(this.slots[k]))
    this.emitted += output.size
    return output
  }

  private compare(x: number, y: number): number {
    const { cells, width } = this.table
    for (let k = 0; k < width; k++) {
      const order = this.compareTerms(cells[x * width + k], cells[y * width + k])
      if (order !== 0) return order * this.signs[k]
    }
    return 0
  }

  private compareTerms(x: number, y: number): number {
    return x === y ? 0 : areComparable(x, y) ? (x < y ? -1 : 1) : this.run.dictionary.compare(x, y)
  }

  /** Adds a row to the heap, in place of the worst once the heap is full. */
  private offer(heap: number[], columns: Columns, i: number): void {
    const { table, run } = this
    if (heap.length < run.wanted) {
      if (this.step.isDistinct && this.holds(columns, i)) return
      appendRetained(run, table, columns, i)
      if (heap.push(table.size - 1) < run.wanted) return
      for (let at = (heap.length >> 1) - 1; at >= 0; at--) this.siftDown(heap, at)
      return
    }
    if (this.compareWith(columns, i, heap[0]) >= 0 || (this.step.isDistinct && this.holds(columns, i))) return
    const { cells, width } = table
    const start = heap[0] * width
    for (let k = 0; k < width; k++) cells[start + k] = run.dictionary.retain(columns[k][i])
    this.siftDown(heap, 0)
  }

  private compareWith(columns: Columns, i: number, row: number): number {
    const { cells, width } = this.table
    for (let k = 0; k < width; k++) {
      const order = this.compareTerms(columns[k][i], cells[row * width + k])
      if (order !== 0) return order * this.signs[k]
    }
    return 0
  }

  private holds(columns: Columns, i: number): boolean {
    const { cells, width, size } = this.table
    const first = width > 0 ? columns[0][i] : 0
    // Values that are not interned can be equal although their terms differ.
    const isExact = width > 0 && !isCoded(first)
    for (let row = 0; row < size; row++) {
      const other = cells[row * width]
      if (isExact && other !== first && !isCoded(other)) continue
      if (this.compareWith(columns, i, row) === 0) return true
    }
    return false
  }

  private insertionSort(): Int32Array {
    this.shortOrder ??= this.run.arena.ints(MOST_INSERTED)
    const order = this.shortOrder
    for (let row = 0; row < this.table.size; row++) {
      let at = row
      for (; at > 0 && this.compare(order[at - 1], row) > 0; at--) order[at] = order[at - 1]
      order[at] = row
    }
    return order
  }

  private siftDown(heap: number[], start: number): void {
    const row = heap[start]
    let at = start
    for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && this.compare(heap[child + 1], heap[child]) > 0) child++
      if (this.compare(heap[child], row) <= 0) break
      heap[at] = heap[child]
      at = child
    }
    heap[at] = row
  }

  /** Sorts the numbers of the rows from the bottom up. The library's sort can't pause. */
  private *mergeSort(): Generator<void, Int32Array> {
    const { arena, budget } = this.run
    const { size } = this.table
    let from = arena.ints(size)
    let to = arena.ints(size)
    for (let row = 0; row < size; ) {
      if (row > 0) yield
      for (const end = Math.min(row + 16 * COMPARISONS_PER_CALL, size); row < end; row++) from[row] = row
      if (row < size) budget.spend(COMPARISONS_PER_CALL)
    }
    let work = 0
    for (let width = 1; width < size; width *= 2) {
      for (let start = 0; start < size; start += 2 * width) {
        const middle = Math.min(start + width, size)
        const end = Math.min(middle + width, size)
        // Two runs that are in order already, as after an ordered scan, are one run that is only copied.
        const split = middle < end && this.compare(from[middle - 1], from[middle]) <= 0 ? end : middle
        const merge = { left: start, right: split, middle: split, end, at: start }
        while (merge.at < end) {
          work += this.mergeSome(from, to, merge)
          if (work < COMPARISONS_PER_CALL) continue
          budget.spend(work * 2)
          work = 0
          yield
        }
      }
      const merged = to
      to = from
      from = merged
    }
    return from
  }

  /** Goes on with the merge of two neighbouring runs. Returns how many rows it has moved. */
  private mergeSome(from: Int32Array, to: Int32Array, merge: Merge): number {
    const { middle, end, at: first } = merge
    const stop = Math.min(end, first + COMPARISONS_PER_CALL)
    let { left, right } = merge
    for (let at = first; at < stop; at++) {
      const isLeft = right === end || (left < middle && this.compare(from[left], from[right]) <= 0)
      to[at] = from[isLeft ? left++ : right++]
    }
    merge.left = left
    merge.right = right
    merge.at = stop
    return stop - first
  }
}

/** Two runs, `[left, middle)` and `[right, end)`, whose next row goes to place `at`. */
interface Merge {
  left: number
  right: number
  readonly middle: number
  readonly end: number
  at: number
}
