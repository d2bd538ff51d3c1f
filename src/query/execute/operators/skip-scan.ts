import { Key } from '../../../../index/rows/key.js'
import type { PatternStep } from '../../plan/plan.js'
import type { Matches } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { SEEK_WORK } from './index-join.js'
import { IndexRead } from './pattern-reader.js'

/** Reads each value of an attribute once, by seeking in AVET from one to the next. */
export class SkipScan extends IndexRead {
  /** The place after the last value that it has read. */
  private after: Key | undefined = undefined

  constructor(run: Run, step: PatternStep, matches: Matches | undefined) {
    super(run, step, step.carried, matches)
  }

  protected leaveRow(): void {
    this.after = undefined
  }

  protected fill(capacity: number): number {
    const { reader, input, run } = this
    const scan = reader.view.borrow('avet')
    let count = 0
    reader.startBatch()
    for (let seeks = 0; seeks < capacity && this.row < input.size; seeks++) {
      reader.choose(scan, this.row, 0)
      if (this.after) scan.low.copy(this.after)
      run.budget.spend(SEEK_WORK)
      if (scan.next()) {
        reader.write(scan.rows, scan.from, scan.from + 1, this.output, count)
        this.parents[count++] = this.row
        this.after = new Key().load(scan.rows, scan.from).inFull()
        this.after.e = Infinity
      } else {
        this.row++
        this.leaveRow()
      }
    }
    return count
  }
}
