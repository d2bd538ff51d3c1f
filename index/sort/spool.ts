import type { Extent } from '../../storage/scratch.js'
import type { Cell } from '../rows/cell.js'
import { ColumnRing } from '../rows/column-ring.js'
import { NO_ROWS, Rows } from '../rows/rows.js'
import { decodeRows, encodeRows } from '../tree/segment-codec.js'
import { isFull, newBuffer, type Workspace, withRoom } from './external-sort.js'

/** Takes any number of rows and returns them in the same order, keeping what outgrows memory in the scratch file. */
export class Spool {
  size = 0
  /** The first rows, as many as a sort's buffer holds. */
  private head: Rows
  private readonly spilled: Extent[] = []
  /** The rows after those, until they are enough for a chunk. */
  private tail: Rows | undefined

  constructor(private readonly workspace: Workspace) {
    this.head = newBuffer(workspace, 8)
  }

  get hasSpilled(): boolean {
    return this.tail !== undefined
  }

  add(e: number, a: number, value: Cell, t: number, until: number): void {
    const { head, tail, workspace } = this
    const { segmentRows, segmentBytes } = workspace.tuning
    ;(tail ?? head).push(e, a, value, t, until)
    this.size++
    if (!workspace.scratch) return
    if (tail) {
      if (tail.size < segmentRows * 8 && tail.packedBytes < segmentBytes * 32) return
      this.spilled.push(workspace.scratch.append(encodeRows(tail, 0, tail.size)))
      tail.clear()
    } else if (isFull(head, workspace)) this.tail = Rows.packed(0)
    else this.head = withRoom(head, workspace)
  }

  /** Returns the rows a chunk at a time. A chunk is good until the next. */
  *chunks(): Generator<Rows> {
    yield this.head
    const ring = this.tail && new ColumnRing()
    for (const extent of this.spilled) yield decodeRows(this.workspace.scratch?.read(extent) as Buffer, ring)
    if (this.tail) yield this.tail
  }

  /** As `chunks`, once, after which their memory is freed. */
  *drain(): Generator<Rows> {
    yield* this.chunks()
    this.head = NO_ROWS
  }

  /**
   * Returns empty packed rows in the memory of the first chunk, for a reader that puts back at most one row for each that
   * it has read. Values that it puts back are not copied. It must not clear them until it has read the whole chunk.
   */
  overwriteHead(): Rows {
    const { head } = this
    this.head = head.alias()
    head.size = 0
    return head
  }
}
