import type { Scan } from '../../../../index/tree/scan.js'
import { type JoinMode, NONE, type Slots } from '../../plan/plan.js'
import type { Matches } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { type Access, Bookmark, IndexRead } from './pattern-reader.js'

/** The work of one seek, in rows read. */
export const SEEK_WORK = 64
/** One call stops after this much work, even if it has found few rows. */
const WORK_PER_CALL = 2 ** 15

/** What a join does with its matches. */
export interface JoinOutput {
  readonly mode: JoinMode
  readonly carried: Slots
  readonly weight: number
}

/**
 * Seeks in an index for each row. With no key it is a scan. A cursor gallops on from where it is, so rows whose keys
 * are sorted make it a merge join.
 */
export class IndexJoin extends IndexRead {
  /** The datoms that it has read so far. */
  datomsRead = 0
  private readonly mode: JoinMode
  /** How far it has come within the present row: the range, the place in that, and the matches so far. */
  private range = 0
  private bookmark: Bookmark | undefined = undefined
  private found = 0
  /** The rows written and the work done in the present call. */
  private count = 0
  private work = 0

  constructor(run: Run, access: Access, { mode, carried, weight }: JoinOutput, matches: Matches | undefined) {
    super(run, access, carried, matches, mode === 'count' ? weight : NONE)
    this.mode = mode
  }

  override reset(): void {
    super.reset()
    this.datomsRead = 0
  }

  protected leaveRow(): void {
    this.range = 0
    this.bookmark = undefined
    this.found = 0
  }

  protected fill(capacity: number): number {
    const { reader, input, mode, run } = this
    const scan = reader.view.borrow(reader.index)
    reader.startBatch()
    this.count = 0
    this.work = 0
    while (this.row < input.size && this.count < capacity) {
      if (this.range < reader.rangeCount(this.row) && !(this.found > 0 && (mode === 'exists' || mode === 'absent'))) {
        if (this.work > WORK_PER_CALL || (this.work > 0 && run.budget.mustYield)) break
        if (this.readRange(reader.choose(scan, this.row, this.range), capacity)) this.range++
        continue
      }
      if (mode !== 'each' && this.found > 0 !== (mode === 'absent')) this.emitRow()
      this.row++
      this.leaveRow()
    }
    return this.count
  }

  private emitRow(): void {
    if (this.counts) this.counts[this.count] = this.found
    this.parents[this.count++] = this.row
  }

  /** Returns whether it is done with the range. If not, it leaves a bookmark. */
  private readRange(scan: Scan, capacity: number): boolean {
    const { reader, mode, row, parents } = this
    let { bookmark } = this
    this.bookmark = undefined
    this.spend(SEEK_WORK)
    const exact = mode === 'count' && !reader.hasChecks && !bookmark ? scan.countFromTrees() : undefined
    if (exact !== undefined) {
      this.found += exact
      return true
    }
    bookmark?.narrow(scan)
    for (let isFirst = true; scan.next(); ) {
      const { rows, to } = scan
      let i = bookmark ? bookmark.skip(reader.index, rows, scan.from, to) : scan.from
      if (i === to) continue
      bookmark = undefined
      const start = i
      const isLate = !isFirst && (this.work > WORK_PER_CALL || this.run.budget.mustYield)
      isFirst = false
      while (i < to && !isLate && this.count < capacity) {
        const end = reader.hasChecks ? i + 1 : mode === 'each' ? Math.min(to, i + capacity - this.count) : to
        if (!reader.hasChecks || reader.passes(rows, i, row)) {
          this.found += end - i
          if (mode === 'exists' || mode === 'absent') return true
          if (mode === 'each') {
            reader.write(rows, i, end, this.output, this.count)
            for (let k = i; k < end; k++) parents[this.count++] = row
          }
        }
        i = end
      }
      this.datomsRead += i - start
      this.spend(i - start)
      if (i === to) continue
      this.bookmark = new Bookmark()
      this.bookmark.mark(rows, i)
      return false
    }
    return true
  }

  private spend(work: number): void {
    this.work += work
    this.run.budget.spend(work)
  }
}
