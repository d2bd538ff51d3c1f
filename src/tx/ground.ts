// The third stage of a transaction: from operations on provisional ids to plain assertions and retractions on real ones.
import { REF } from '../../index/rows/cell.js'
import { Key } from '../../index/rows/key.js'
import { FOREVER, type Rows } from '../../index/rows/rows.js'
import { ExternalSort } from '../../index/sort/external-sort.js'
import type { Spool } from '../../index/sort/spool.js'
import type { Scan } from '../../index/tree/scan.js'
import { VarveError } from '../../model/errors.js'
import { isNewEntity } from '../../model/ids.js'
import { equalValues } from '../../model/order.js'
import type { Task } from '../../model/task.js'
import { show, type Value } from '../../model/values.js'
import { definesAttribute } from '../../schema/built-ins.js'
import { toOutput } from '../../schema/types.js'
import { firstValue } from '../db/lookup.js'
import type { View } from '../db/view.js'
import type { AttributeResolver } from './attribute-resolver.js'
import type { Expansion } from './expand.js'
import type { Mode } from './mode.js'
import { HAS_PROVISIONAL_SLOT, Op } from './operation.js'
import { isProvisional, type ProvisionalIds } from './provisional-ids.js'

/** How many operations are grounded between chances to pause. */
const STEP = 8192

export class Grounding {
  readonly data: ExternalSort
  /** Operations that define attributes, if there are any. They are kept apart, since inference adds to them later. */
  definitions: ExternalSort | undefined
  /** The entities that are retracted whole. */
  private retracted: Set<number> | undefined
  /**
   * The operations on the latest new entities, if those come in order, as a table's do. They are then reconciled a batch
   * at a time, and never spill.
   */
  private batch: ExternalSort | undefined
  private lastBatched = 0
  private readonly isInPlace: boolean
  private readonly attributes: AttributeResolver
  private readonly ids: ProvisionalIds
  private readonly operations: Spool
  /** The first id that the transaction has given out. */
  private readonly firstNew: number
  private readonly row = new Key()

  constructor(
    private readonly view: View,
    private readonly mode: Mode,
    { attributes, resolver, operations, references }: Expansion,
  ) {
    this.attributes = attributes
    this.ids = resolver.ids
    this.operations = operations
    this.firstNew = references.nextEntity
    // An entity must not span two batches, or its facts would not be checked against each other.
    if (operations.hasSpilled && operations.isInOrder && !this.ids.hasMerged)
      this.batch = new ExternalSort(0, ['eavt'], mode.workspace, 2 * STEP)
    // If no operation stands for several rows, an import grounds them where they lie.
    this.isInPlace = mode.workspace.scratch !== undefined && !operations.hasCompound && !this.batch
    const room = this.isInPlace ? operations.overwriteHead() : this.batch ? 8 : operations.size
    this.data = new ExternalSort(0, ['eavt'], mode.workspace, room)
  }

  /** Each batch goes to `reconcile`, and all else is left in `data` and `definitions`. */
  *run(reconcile: (batch: ExternalSort) => Task): Task {
    for (const rows of this.operations.drain()) {
      for (let from = 0; from < rows.size; from += STEP) {
        if (from > 0 && !this.isInPlace) yield* this.spill()
        if (from > 0) yield
        const to = Math.min(from + STEP, rows.size)
        const cut = this.batch ? this.lastEntityStart(rows, from, to) : from
        if (cut > from) {
          this.groundAll(rows, from, cut)
          yield* this.endBatch(reconcile)
        }
        this.groundAll(rows, cut, to)
      }
      if (this.data.full || this.definitions?.full || this.batch?.full) yield* this.spill()
      yield
    }
    if (this.batch) yield* this.endBatch(reconcile)
    if (this.retracted) yield* this.retractRefsTo(this.retracted)
    yield* this.data.finish()
    if (this.definitions) yield* this.definitions.finish()
  }

  /** Adds an operation on a definition, after the data has been reconciled. */
  define(e: number, a: number, value: Value, op: number): void {
    this.definitionSort().add(e, a, this.row.setValue(value), op, FOREVER)
  }

  private definitionSort(): ExternalSort {
    this.definitions ??= new ExternalSort(0, ['eavt'], this.mode.workspace)
    return this.definitions
  }

  /** Returns where the last provisional id among rows `[from, to)` starts, if another comes before it, or else `from`. */
  private lastEntityStart({ e }: Rows, from: number, to: number): number {
    let start = from
    for (let i = to - 1, last = 0; i >= from; i--) {
      if (e[i] > 0) continue
      if (last < 0 && e[i] !== last) return start
      last = e[i]
      start = i
    }
    return from
  }

  private *endBatch(reconcile: (batch: ExternalSort) => Task): Task {
    const batch = this.batch as ExternalSort
    yield* batch.finish()
    const { e, size } = batch.buffer
    if (size > 0 && e[0] <= this.lastBatched) throw new Error(`Entity ${e[0]} came again after its batch.`)
    if (size > 0) this.lastBatched = e[size - 1]
    yield* reconcile(batch)
    batch.clear()
  }

  private sortFor(e: number): ExternalSort {
    return this.batch && isNewEntity(e, this.firstNew) ? this.batch : this.data
  }

  private *spill(): Task {
    for (const sort of [this.data, this.definitions, this.batch]) if (sort?.full) yield* sort.spill()
  }

  private groundAll(rows: Rows, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const end = this.mode.workspace.scratch ? this.resolvePlain(rows, i, to) : i
      if (end > i) this.sortFor(rows.e[i]).addLive(rows, i, end)
      i = end
      if (i < to) this.ground(rows, i)
    }
  }

  /**
   * Most operations need only their real ids. Writes those in, up to the first that needs more or goes to another sort,
   * and returns its place.
   */
  private resolvePlain({ e, a, kinds, numbers, t: ops, until }: Rows, from: number, to: number): number {
    const { ids } = this
    const firstBatched = this.batch ? this.firstNew : Infinity
    const isBatched = isNewEntity(ids.flat(e[from]), firstBatched)
    for (let i = from; i < to; i++) {
      if (ops[i] > Op.drop || until[i] === HAS_PROVISIONAL_SLOT || definesAttribute(a[i])) return i
      const entity = ids.flat(e[i])
      if (entity < 0 || isNewEntity(entity, firstBatched) !== isBatched) return i
      e[i] = entity
      if (kinds[i] !== REF) continue
      numbers[i] = ids.flat(numbers[i])
      if (numbers[i] < 0) return i
    }
    return to
  }

  private ground(rows: Rows, i: number): void {
    const { ids } = this
    const row = this.row.load(rows, i)
    row.e = ids.find(row.e)
    if (row.kind === REF) row.number = ids.find(row.number)
    else if (rows.until[i] === HAS_PROVISIONAL_SLOT) row.setValue(ids.resolve(row.value()))
    const { e, a } = row
    const op = rows.t[i]
    // Only a map that asserts nothing is left without an id.
    if (e < 0 && op !== Op.expect) return
    if (
      this.mode.dangling &&
      (row.kind === REF ? row.number < 0 : rows.until[i] === HAS_PROVISIONAL_SLOT && isProvisional(row.value()))
    )
      return
    if (op <= Op.drop) this.add(row, op)
    else if (op === Op.clear) this.addAll(this.view.borrow('eavt').match(e, a), Op.drop)
    else if (op === Op.clearReverse) this.addAll(this.view.borrow('avet').matchRef(undefined, a, e), Op.drop)
    else if (op === Op.expect) this.expect(e, a, row.value())
    else if (op === Op.retractEntity) this.retractEntity(e)
    else if (op === Op.imply && isNewEntity(e, this.view.state.nextEntity)) this.add(row, Op.assert)
  }

  private add(row: Key, op: number): void {
    const sort = definesAttribute(row.a) ? this.definitionSort() : this.sortFor(row.e)
    sort.add(row.e, row.a, row, op, FOREVER)
  }

  private addAll(scan: Scan, op: number, visit?: (row: Key) => void): void {
    while (scan.next()) {
      for (let i = scan.from; i < scan.to; i++) {
        this.add(this.row.load(scan.rows, i), op)
        visit?.(this.row)
      }
    }
  }

  private expect(e: number, a: number, expected: Value): void {
    const actual = firstValue(this.view, e, a) ?? null
    if (equalValues(actual, expected)) return
    const { attribute } = this.attributes.of(a)
    const data = { entity: e, attribute: attribute.name, expected: toOutput(attribute, expected) }
    const found = toOutput(attribute, actual)
    const message = `Entity ${e} has :${attribute.name} ${show(found)}, not ${show(data.expected)}. Read it and try again.`
    throw new VarveError('CAS_FAILED', message, { ...data, actual: found })
  }

  /** Retracts an entity's facts, and in the same way its components. */
  private retractEntity(root: number): void {
    const { view } = this
    this.retracted ??= new Set()
    const pending = [root]
    for (let e = pending.pop(); e !== undefined; e = pending.pop()) {
      if (this.retracted.has(e)) continue
      this.retracted.add(e)
      this.addAll(view.borrow('eavt').match(e), Op.retract, ({ a, kind, number }) => {
        if (kind === REF && view.schema.attributes.get(a)?.component) pending.push(number)
      })
    }
  }

  /** There is no index of all refs, so each attribute is searched for each entity, or read whole if that is less. */
  private *retractRefsTo(entities: Set<number>): Task {
    const inOrder = Float64Array.from(entities).sort()
    const scan = this.view.borrow('avet')
    for (const { id } of this.view.schema.linkAttributes) {
      if (entities.size > 1 && scan.match(undefined, id).estimate() < entities.size)
        this.retractRefsAmong(scan, entities)
      else for (const e of inOrder) this.addAll(scan.matchRef(undefined, id, e), Op.retract)
    }
    yield* this.spill()
  }

  private retractRefsAmong(scan: Scan, entities: Set<number>): void {
    while (scan.next()) {
      const { rows } = scan
      for (let i = scan.from; i < scan.to; i++) {
        if (rows.kinds[i] === REF && entities.has(rows.numbers[i])) this.add(this.row.load(rows, i), Op.retract)
      }
    }
  }
}
