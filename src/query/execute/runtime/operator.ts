// The contract that every operator follows, and the two shapes that most of them have.
import { NONE, type Slots } from '../../plan/plan.js'
import { Batch } from './batch.js'
import type { Run } from './run.js'

/**
 * An operator turns one batch of rows into any number of batches.
 *
 * - The caller passes a batch that is not empty to `open`, and then calls `next` until that returns undefined.
 * - Each call of `next` does a bounded amount of work, and less once `budget.mustYield` is set. It returns an empty
 *   batch if that work made no rows. So a query can pause, or stop for good, after any call.
 * - The input belongs to the operator until `next` returns undefined, and an output belongs to the caller until it next
 *   calls the operator. The owner may change a batch in place.
 * - No operator holds a scan of the indexes between calls, since they may have changed by then. It holds a key to seek.
 * - An operator may serve many runs of its plan, with other inputs and views. `reset` is called before each but the first.
 */
export interface Operator {
  open(input: Batch): void
  next(): Batch | undefined
  /** Only an operator that holds rows back has it. It is called after the last input, and `next` then returns them. */
  flush?(): void
  /** Forgets all that it has from the last run, which may have stopped early. It keeps only its memory. */
  reset(): void
}

/** What `next` returns when it has worked, but has no rows yet. Nothing may write to it. */
export const NO_ROWS = { size: 0 } as Batch

/** Runs operators in series, depth first, so that it holds one batch for each at most. */
export class Pipeline implements Operator {
  /** The operator to call next. Those before `floor` are finished. */
  private depth = -1
  private floor = 0
  private flushed = 0
  private input: Batch | undefined = undefined

  constructor(private readonly operators: readonly Operator[]) {}

  reset(): void {
    const { operators } = this
    this.depth = -1
    this.floor = this.flushed = 0
    this.input = undefined
    for (let i = 0; i < operators.length; i++) operators[i].reset()
  }

  open(input: Batch): void {
    if (this.operators.length === 0) this.input = input
    else {
      this.depth = 0
      this.operators[0].open(input)
    }
  }

  next(): Batch | undefined {
    const { operators, input } = this
    this.input = undefined
    for (let hasWorked = false; this.depth >= this.floor; ) {
      const batch = operators[this.depth].next()
      if (batch === undefined) {
        this.depth--
        if (hasWorked) return NO_ROWS
      } else if (batch.size === 0 || this.depth === operators.length - 1) return batch
      else {
        hasWorked = true
        operators[++this.depth].open(batch)
      }
    }
    return input
  }

  /** Once `next` has returned undefined, flushes the next operator that holds rows. Returns whether there was one. */
  flushNext(): boolean {
    while (this.flushed < this.operators.length) {
      const operator = this.operators[this.flushed++]
      if (!operator.flush) continue
      operator.flush()
      this.depth = this.floor = this.flushed - 1
      return true
    }
    return false
  }
}

/** An operator that makes at most one row of each, and so works in place. */
export abstract class Transform implements Operator {
  private batch: Batch | undefined = undefined

  open(input: Batch): void {
    this.batch = input
  }

  next(): Batch | undefined {
    const { batch } = this
    this.batch = undefined
    if (batch) this.apply(batch)
    return batch
  }

  reset(): void {}

  protected abstract apply(batch: Batch): void
}

/** Within a semi-join, the rows of its input that have a match already. No more work need be done for those. */
export interface Matches {
  /** The slot that holds the number of that row. */
  readonly origin: number
  readonly isMatched: Int32Array
}

const FEWEST_ROWS = 16

/** An operator that can make many rows of each. It starts with small batches where the first rows may be enough. */
export abstract class FanOut implements Operator {
  protected input = NO_ROWS
  /** The input row that is being expanded. */
  protected row = 0
  protected readonly output: Batch
  /** For each output row, the input row that it came from. */
  protected readonly parents: Int32Array
  /** In a join that only counts its matches, how many each output row has. */
  protected readonly counts: Float64Array | undefined
  protected capacity: number

  /** Such a join passes `countedInto`, the slot of the weight that its counts multiply. */
  constructor(
    protected readonly run: Run,
    private readonly carried: Slots,
    private readonly matches: Matches | undefined,
    private readonly countedInto = NONE,
  ) {
    this.counts = countedInto === NONE ? undefined : run.arena.doubles(run.batchSize)
    this.output = new Batch(run)
    this.parents = run.arena.ints(run.batchSize)
    this.capacity = run.firstBatchSize
  }

  reset(): void {
    this.capacity = this.run.firstBatchSize
  }

  open(input: Batch): void {
    this.input = input
    this.row = 0
    this.leaveRow()
  }

  next(): Batch | undefined {
    const { run, input, output, counts } = this
    if (this.matches) this.skipMatched(this.matches)
    if (this.row >= input.size) return undefined
    const count = this.fill(this.capacity)
    if (count === this.capacity) this.capacity = Math.min(count * 2, run.batchSize)
    run.budget.spend(count + 1)
    output.gather(input, this.parents, count, this.carried)
    if (counts && count > 0) {
      const weights = output.column(this.countedInto)
      for (let i = 0; i < count; i++) weights[i] *= counts[i]
    }
    return output
  }

  /** Writes up to `capacity` rows to `parents` and to the slots that it binds, and moves `row` on. Returns how many. */
  protected abstract fill(capacity: number): number

  /** Forgets how far it has come within the present row. */
  protected abstract leaveRow(): void

  private skipMatched({ origin, isMatched }: Matches): void {
    const { input, row } = this
    const origins = input.column(origin)
    while (this.row < input.size && isMatched[origins[this.row]]) this.row++
    if (this.row === row) return
    this.leaveRow()
    this.capacity = Math.min(this.capacity, Math.max(FEWEST_ROWS, this.capacity >> 2))
  }
}
