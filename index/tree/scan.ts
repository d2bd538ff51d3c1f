import type { Task } from '../../model/task.js'
import type { Value } from '../../model/values.js'
import { REF } from '../rows/cell.js'
import { compareRow, gallop, type IndexName, JUST_ABOVE, JUST_BELOW, Key, search } from '../rows/key.js'
import { NO_ROWS, Rows } from '../rows/rows.js'
import type { Cursor } from './cursor.js'
import { countRange, leafBefore, rowAtRank } from './node.js'

const SHORT_RANGE = 256
const PAUSE_ROWS = 256

/**
 * Reads a range of one index, merged from all the trees that hold part of it. Choose a range, then loop:
 *
 *     scan.match(e, a)
 *     while (scan.next()) for (let i = scan.from; i < scan.to; i++) use(scan.rows, i)
 *
 * A scan may be given one range after another, and is quickest if they come in index order. It is good until the
 * indexes next change, so a reader that lets other work run must make a new one and seek again.
 */
export class Scan {
  /** The current run is rows `[from, to)` of `rows`, until the next call. It is never empty. */
  rows = NO_ROWS
  from = 0
  to = 0
  /** The range is `[low, high)`. */
  readonly low = new Key()
  readonly high = new Key()
  /** The last transaction that counts for the current run. */
  protected basis = 0
  private started = false
  private rowsSincePause = 0
  /** The cursors that have rows left, by their first row, with the least at the end. */
  protected readonly active: Cursor[] = []

  /** The cursors come newest first: where two trees have the same row, the newer one knows its `until`. */
  constructor(
    readonly index: IndexName,
    protected readonly cursors: Cursor[],
  ) {}

  /** Chooses the rows with these parts. Those given must be a prefix of the index's order. A ref is a `Ref`. */
  match(e?: number, a?: number, value?: Value): this {
    this.low.edge(-1, e, a)
    this.high.edge(1, e, a)
    if (value !== undefined) {
      const { kind, number, object } = this.low.setValue(value)
      this.high.set(kind, number, object)
    }
    return this.restart()
  }

  /** As `match`, for a value in the form of a cell, which needs no box. */
  matchCell(e: number | undefined, a: number, kind: number, number: number, object: Key['object']): this {
    this.low.edge(-1, e, a).set(kind, number, object)
    this.high.edge(1, e, a).set(kind, number, object)
    return this.restart()
  }

  /** As `match`, for a value that is a ref to `id`. */
  matchRef(e: number | undefined, a: number, id: number): this {
    return this.matchCell(e, a, REF, id, undefined)
  }

  /** In AVET, chooses the values from `least` to `greatest`, with all that denote the same as either. */
  between(a: number, least: Value | undefined, greatest: Value | undefined): this {
    this.match(undefined, a)
    if (least !== undefined) this.low.set(JUST_BELOW, 0, least)
    if (greatest !== undefined) this.high.set(JUST_ABOVE, 0, greatest)
    return this
  }

  /** Chooses `[low, high)`. */
  range(low: Key, high: Key): this {
    this.low.copy(low)
    this.high.copy(high)
    return this.restart()
  }

  /** About how many rows the range has: exactly, in a present with nothing retracted since the last merge. */
  estimate(): number {
    let count = 0
    for (const { root } of this.cursors) count += countRange(this.index, root, this.low, this.high)
    return count
  }

  /** As `estimate`, but a short range is read, and so used up. The trees also count the rows of other times. */
  closeEstimate(): number {
    const estimate = this.estimate()
    const isExact = this.cursors.length === 1 && this.cursors[0].showsWholeTree()
    if (isExact || estimate > SHORT_RANGE || this.constructor !== Scan) return estimate
    let count = 0
    while (this.next()) count += this.to - this.from
    return count
  }

  /** Returns the keys of the rows that lie at these shares of the range, in the tree that has most of it. */
  sample(shares: readonly number[]): Key[] {
    const { index, cursors, low, high } = this
    const counts = cursors.map(({ root }) => countRange(index, root, low, high))
    const most = Math.max(0, ...counts)
    if (most === 0) return []
    const { root } = cursors[counts.indexOf(most)]
    const first = countRange(index, root, undefined, low)
    return shares.map((share) => new Key().load(...rowAtRank(root, first + Math.floor(share * most))))
  }

  /** Returns the exact number of rows in the range, if the trees' own counts settle it. */
  countFromTrees(): number | undefined {
    // A subclass returns other rows than the trees hold.
    if (this.constructor !== Scan) return undefined
    let count = 0
    for (const cursor of this.cursors) {
      const own = countRange(this.index, cursor.root, this.low, this.high)
      if (own > 0 && (count > 0 || !cursor.showsWholeTree())) return undefined
      count += own
    }
    return count
  }

  /**
   * Narrows the range to its end, so that a reader can go backwards a page at a time. A page has at most one leaf of each
   * tree. Where trees must be merged, it has at most `wanted` rows of each. Returns false if that is the whole range.
   */
  narrowToLastPage(wanted = Infinity): boolean {
    const { index, cursors, low, high } = this
    let narrowed = false
    for (const { root } of cursors) {
      const leaf = leafBefore(index, root, high)
      if (!leaf) continue
      const isCut = cursors.length > 1 && leaf.size > wanted
      const first = isCut ? Math.max(0, search(index, leaf, high, 0, leaf.size) - wanted) : 0
      if (compareRow(index, leaf, first, low) <= 0) continue
      low.load(leaf, first)
      narrowed = true
    }
    return narrowed
  }

  /** Moves to the next run, if there is one. */
  next(): boolean {
    const { active, index } = this
    if (!this.started) this.start()
    while (active.length) {
      const cursor = active[active.length - 1]
      const { rows, from } = cursor
      let to = cursor.to
      if (active.length > 1) {
        const rival = active[active.length - 2]
        to = gallop(index, rows, rival.head(), from, to)
        if (to === from) {
          this.consume(active.length - 2, rival.from + 1)
          continue
        }
      }
      const hidden = rows.until[from] <= cursor.hidesUntil
      if (cursor.hidesUntil >= 0) to = endOfRun(rows, from, to, cursor.hidesUntil)
      this.consume(active.length - 1, to)
      if (hidden) continue
      this.rows = rows
      this.from = from
      this.to = to
      this.basis = cursor.period.basis
      return true
    }
    return false
  }

  /** Whether a task that has read the runs so far should pause. A merge of many trees may give a run for each row. */
  isTimeToPause(): boolean {
    this.rowsSincePause += 1 + this.to - this.from
    if (this.rowsSincePause < PAUSE_ROWS) return false
    this.rowsSincePause = 0
    return true
  }

  protected restart(): this {
    this.started = false
    return this
  }

  private start(): void {
    const { active, cursors } = this
    this.started = true
    while (active.length) active.pop()
    for (let i = 0; i < cursors.length; i++) {
      if (cursors[i].seek(this.low, this.high)) this.settle(active.push(cursors[i]) - 1)
    }
  }

  /** Moves the active cursor at `place` on to row `to`. */
  private consume(place: number, to: number): void {
    const { active } = this
    const cursor = active[place]
    cursor.from = to
    if (to < cursor.to || cursor.advance()) this.settle(place)
    else if (place === active.length - 1) active.pop()
    else active.splice(place, 1)
  }

  /** Restores the order of `active` after the cursor at `place` has moved on. Of twins, the newer comes first. */
  protected settle(place: number): void {
    if (place === 0) return
    const { active } = this
    const cursor = active[place]
    const head = cursor.head()
    let at = place
    if (this.comesFirst(active[place - 1], cursor, head)) {
      at = 0
      for (let high = place - 1; at < high; ) {
        const middle = (at + high) >> 1
        if (this.comesFirst(active[middle], cursor, head)) high = middle
        else at = middle + 1
      }
    }
    for (let i = place; i > at; i--) active[i] = active[i - 1]
    active[at] = cursor
  }

  /** Whether `other` comes before `cursor`, which is at `head`. */
  private comesFirst(other: Cursor, cursor: Cursor, head: Key): boolean {
    const order = compareRow(this.index, other.rows, other.from, head)
    return (order || this.cursors.indexOf(other) - this.cursors.indexOf(cursor)) < 0
  }
}

/** The end of the rows from `from` that are all hidden or all shown. */
function endOfRun({ until }: Rows, from: number, to: number, hidesUntil: number): number {
  const hidden = until[from] <= hidesUntil
  let end = from + 1
  while (end < to && until[end] <= hidesUntil === hidden) end++
  return end
}

/** As `eachRow`, with the key of the row before. */
export function eachRowWithLast(scan: Scan, visit: (rows: Rows, i: number, last: Key) => void): Task {
  const last = new Key().edge(-1, undefined, undefined)
  return eachRow(scan, (rows, i) => {
    visit(rows, i, last)
    last.load(rows, i)
  })
}

/** Visits each row of a scan. */
export function* eachRow(scan: Scan, visit: (rows: Rows, i: number) => void): Task {
  while (scan.next()) {
    for (let i = scan.from; i < scan.to; i++) visit(scan.rows, i)
    if (scan.isTimeToPause()) yield
  }
}

/** In a `HistoryScan`, the `until` of a row that is a retraction. No fact has it. */
export const RETRACTION = 0

/** Returns a row for each assertion, and another for each retraction, whose `t` is that of the retraction. */
export class HistoryScan extends Scan {
  private readonly events = new Rows()

  constructor(
    index: IndexName,
    cursors: Cursor[],
    private readonly since: number,
  ) {
    super(index, cursors)
  }

  override next(): boolean {
    const { events, since } = this
    events.size = 0
    while (events.size === 0 && super.next()) {
      const { rows } = this
      for (let i = this.from; i < this.to; i++) {
        if (rows.t[i] > since) events.pushRow(rows, i)
        if (rows.until[i] <= since || rows.until[i] > this.basis) continue
        events.pushRow(rows, i)
        events.t[events.size - 1] = rows.until[i]
        events.until[events.size - 1] = RETRACTION
      }
    }
    this.rows = events
    this.from = 0
    this.to = events.size
    return events.size > 0
  }
}
