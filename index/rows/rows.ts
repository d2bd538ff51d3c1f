import type { Value } from '../../model/values.js'
import { ByteReader, ByteWriter, viewOf } from '../../storage/bytes.js'
import { packValue, unpackValue } from '../../storage/pack.js'
import {
  approximateBytes,
  BOOLEAN,
  boxed,
  Cell,
  type CellObject,
  type EncodedRows,
  KEYWORD,
  LARGE,
  Large,
  type LargeValues,
  OTHER,
} from './cell.js'
import type { ColumnRing } from './column-ring.js'
import { columnBytes, copyColumns, gatherColumns, type SameColumns } from './columns.js'
import { encodedSize } from './encoded-value.js'

/** The `until` of a fact that has not been retracted. */
export const FOREVER = 2 ** 31 - 1

const NO_BYTES: Buffer = Buffer.alloc(0)
const NO_VIEW = viewOf(NO_BYTES)

// Making an ArrayBuffer costs more than the rest of a small transaction. So the columns of a `Rows` share one buffer,
// and small ones are cut from a slab. Only `allocate` uses the slab, and it never hands out the same bytes twice.
const SLAB_BYTES = 2 ** 14
let slab = new ArrayBuffer(SLAB_BYTES)
let slabUsed = 0

/** How many decoded objects packed rows keep. It is enough for a sort to compare neighbours many times. */
const RECENT_OBJECTS = 256

/** What packed rows are made of, in a form that can be sent to another thread. */
export interface PackedColumns {
  readonly size: number
  readonly capacity: number
  readonly columns: ArrayBufferLike
  readonly values: ArrayBufferLike
}

/**
 * Facts in columns: the one shape of a segment, a log chunk, a sort buffer and a page of the memtable.
 * Row `i` says that entity `e[i]` had the value for attribute `a[i]` from transaction `t[i]` up to but excluding
 * transaction `until[i]`.
 *
 * A value that is not a number is held in one of three ways:
 * - as an object, in rows made with `new`
 * - encoded in `bytes`, in the rows of a segment, which never change
 * - encoded in `bytes` as it is added, in rows made with `packed`, which only grow. Any number of them is then two
 *   buffers, which the garbage collector need not look into.
 */
export class Rows {
  size = 0
  e!: Float64Array
  a!: Float64Array
  /** With `kinds` and `objects`, the value: see cell.ts. For an encoded value it is the offset in `bytes`. */
  numbers!: Float64Array
  t!: Int32Array
  until!: Int32Array
  kinds!: Uint8Array
  /** Read these through `object`: an encoded value has none until it is first wanted. */
  objects: CellObject[]
  /** Empty unless the values are encoded. */
  bytes = NO_BYTES
  /** The same bytes, for reading several at a time. */
  view = NO_VIEW
  /** Where the large values that encoded rows name are kept. Packed rows take any other large value in full. */
  home: LargeValues | undefined = undefined
  /** Whether `bytes` is a leaf with just these rows and no large value, and so can be stored again as it is. */
  isPortableLeaf = false
  private packer: ByteWriter | undefined = undefined
  /** In packed rows, the row whose object is in each place of `objects`. */
  private decodedRows: Int32Array | undefined = undefined

  constructor(capacity = 8, objects = capacity, buffer?: ArrayBufferLike) {
    if (buffer) this.place(buffer, 0, capacity)
    else this.allocate(capacity)
    this.objects = new Array(objects)
  }

  static packed(capacity: number, valueBytes = 1024, home?: LargeValues): Rows {
    // Rows of fewer would share a slab.
    return new Rows(Math.max(capacity, 16), 0).packWith(new ByteWriter(valueBytes), home)
  }

  /** Returns packed rows over what `toColumns` returned. Nothing may be added to them unless they are empty. */
  static fromColumns({ size, capacity, columns, values }: PackedColumns): Rows {
    const rows = new Rows(capacity, 0, columns).packWith(new ByteWriter(Buffer.from(values)), undefined)
    rows.size = size
    return rows
  }

  /** Returns rows whose values are encoded in some bytes. The caller fills the columns. */
  static over(
    bytes: Buffer,
    size: number,
    home: LargeValues | undefined,
    ring?: ColumnRing,
    view = viewOf(bytes),
  ): Rows {
    const rows = new Rows(size, 0, ring?.next(columnBytes(size)))
    rows.size = size
    rows.bytes = bytes
    rows.view = view
    rows.home = home
    return rows
  }

  /** Returns read-only rows that share all their memory with these packed ones. */
  alias(): Rows {
    const rows = new Rows(this.e.length, 0, this.e.buffer).packWith(this.packer as ByteWriter, this.home)
    rows.size = this.size
    return rows
  }

  /** The buffers of packed rows. No other rows share them. */
  toColumns(): PackedColumns {
    return { size: this.size, capacity: this.e.length, columns: this.e.buffer, values: this.bytes.buffer }
  }

  get isEncoded(): boolean {
    return this.bytes !== NO_BYTES
  }

  /** How many bytes the values of packed rows take. */
  get packedBytes(): number {
    return (this.packer as ByteWriter).end
  }

  /** The object of row `i`'s cell: the string itself, for a string. */
  object(i: number): CellObject {
    const kind = this.kinds[i]
    if (kind <= BOOLEAN) return undefined
    return this.isEncoded ? this.objectAt(i, kind, this.numbers[i]) : this.objects[i]
  }

  /** As `object`, for an encoded value. It reads no column. */
  objectAt(i: number, kind: number, offset: number): CellObject {
    if (this.packer) return this.unpack(i, kind, offset)
    if (this.objects.length === 0) this.objects = new Array(this.e.length)
    let object = this.objects[i]
    if (object === undefined) {
      object = this.decode(kind, offset)
      this.objects[i] = object
    }
    return object
  }

  /** Row `i`'s value, with a ref as a `Ref`. It belongs to the database: `copyOut` it before a user sees it. */
  value(i: number): Value {
    return boxed(this.kinds[i], this.numbers[i], this.object(i))
  }

  /** Sets a cell to row `i`'s value, without decoding it. */
  read<C extends Cell>(i: number, cell: C): C {
    const kind = this.kinds[i]
    if (kind <= BOOLEAN) return cell.set(kind, this.numbers[i], undefined)
    return this.isEncoded ? cell.setEncoded(kind, this.numbers[i], this, i) : cell.set(kind, 0, this.objects[i])
  }

  /** About how many bytes row `i`'s value takes, if it is not a number. */
  weight(i: number): number {
    if (this.kinds[i] <= BOOLEAN) return 0
    return this.isEncoded ? encodedSize(this.bytes, this.numbers[i] | 0) : approximateBytes(this.objects[i])
  }

  push(e: number, a: number, value: Cell, t: number, until: number): void {
    const i = this.extend()
    this.e[i] = e
    this.a[i] = a
    this.t[i] = t
    this.until[i] = until
    const { kind, number, source } = value
    this.kinds[i] = kind
    this.numbers[i] = number
    if (!this.packer) this.objects[i] = value.object
    else if (kind <= BOOLEAN) return
    else if (source && kind !== LARGE) this.copyValue(i, source, number | 0)
    else this.pack(i, value.object)
  }

  /** Adds a string to packed rows, from valid UTF-8. */
  pushUtf8(kind: number, utf8: DataView, from: number, to: number): void {
    const packer = this.packer as ByteWriter
    const i = this.extend()
    this.kinds[i] = kind
    this.numbers[i] = packer.end
    packer.integer(to - from)
    packer.copy(utf8, from, to - from)
    this.follow(packer)
  }

  pushRow(rows: Rows, from: number): void {
    this.setRow(this.extend(), rows, from)
  }

  /** Adds rows `[from, to)` to packed rows, but stops once the values take `mostBytes`. Returns the next row to add. */
  pushRows(rows: Rows, from: number, to: number, mostBytes = Infinity): number {
    while (this.size + to - from > this.e.length) this.grow()
    const start = this.size
    copyColumns(this, start, rows, from, to)
    const { kinds } = this
    const packer = this.packer as ByteWriter
    let next = rows.view === this.view ? to : from
    for (; next < to && packer.end < mostBytes; next++) {
      const i = start + next - from
      if (kinds[i] <= BOOLEAN) continue
      if (rows.isEncoded && kinds[i] !== LARGE) this.copyValue(i, rows, this.numbers[i] | 0)
      else this.pack(i, rows.object(next))
    }
    this.size = start + next - from
    return next
  }

  setRow(i: number, rows: Rows, from: number): void {
    const kind = rows.kinds[from]
    this.e[i] = rows.e[from]
    this.a[i] = rows.a[from]
    this.kinds[i] = kind
    this.numbers[i] = rows.numbers[from]
    this.t[i] = rows.t[from]
    this.until[i] = rows.until[from]
    if (!this.packer) this.objects[i] = rows.object(from)
    else if (kind <= BOOLEAN) return
    else if (rows.isEncoded && kind !== LARGE) this.copyValue(i, rows, rows.numbers[from] | 0)
    else this.pack(i, rows.object(from))
  }

  /**
   * Returns the rows at places `[from, to)` of an order. They share encoded values with these. `same` names the columns
   * that are known to have one value there, each of which saves a cache miss for each row.
   */
  gather(order: Uint32Array, from: number, to: number, same?: SameColumns, ring?: ColumnRing): Rows {
    const rows = this.isEncoded ? Rows.over(this.bytes, to - from, this.home, ring, this.view) : new Rows(to - from)
    rows.size = to - from
    gatherColumns(rows, this, order, from, same)
    if (!this.isEncoded) for (let i = from; i < to; i++) rows.objects[i - from] = this.objects[order[i]]
    return rows
  }

  insertRow(at: number, rows: Rows, from: number): void {
    const end = this.extend()
    const { e, a, kinds, numbers, objects, t, until } = this
    for (let i = end; i > at; i--) {
      e[i] = e[i - 1]
      a[i] = a[i - 1]
      kinds[i] = kinds[i - 1]
      numbers[i] = numbers[i - 1]
      objects[i] = objects[i - 1]
      t[i] = t[i - 1]
      until[i] = until[i - 1]
    }
    this.setRow(at, rows, from)
  }

  /** Removes `count` rows, starting at `at`. Not for packed rows. */
  remove(at: number, count: number): void {
    for (let i = at + count; i < this.size; i++) this.setRow(i - count, this, i)
    this.size -= count
  }

  /** Empties packed rows for reuse. No cell or gathered rows may still refer to them. */
  clear(): void {
    ;(this.packer as ByteWriter).end = 0
    this.dropRows()
  }

  /** As `clear`, but the values stay, so that whatever refers to them is still good. */
  dropRows(): void {
    this.size = 0
    this.decodedRows?.fill(-1)
  }

  private extend(): number {
    if (this.size === this.e.length) this.grow()
    return this.size++
  }

  private packWith(packer: ByteWriter, home: LargeValues | undefined): this {
    this.packer = packer
    this.home = home
    this.follow(packer)
    return this
  }

  /** Keeps up with the packer, which replaces its bytes when they grow. */
  private follow(packer: ByteWriter): void {
    if (this.bytes === packer.bytes) return
    this.bytes = packer.bytes
    this.view = packer.view
  }

  /** Row `i` has the source's offset already, which stands if the two share their bytes. */
  private copyValue(i: number, source: EncodedRows, at: number): void {
    if (source.view === this.view) return
    const packer = this.packer as ByteWriter
    this.numbers[i] = packer.end
    packer.copy(source.view, at, encodedSize(source.bytes, at))
    this.follow(packer)
  }

  private pack(i: number, object: CellObject): void {
    const packer = this.packer as ByteWriter
    this.numbers[i] = packer.end
    if (this.kinds[i] <= KEYWORD) packer.text(object as string)
    else if (this.kinds[i] === OTHER) packer.blob(packValue(object as Value))
    else if ((object as Large).home === this.home) packer.text((object as Large).hash)
    else {
      const whole = new Cell().set(LARGE, 0, object).inFull()
      this.kinds[i] = whole.kind
      this.pack(i, whole.object)
    }
    this.follow(packer)
  }

  private unpack(i: number, kind: number, offset: number): CellObject {
    if (!this.decodedRows) {
      this.decodedRows = new Int32Array(RECENT_OBJECTS).fill(-1)
      this.objects = new Array(RECENT_OBJECTS)
    }
    const place = i % RECENT_OBJECTS
    if (this.decodedRows[place] !== i) this.objects[place] = this.decode(kind, offset)
    this.decodedRows[place] = i
    return this.objects[place]
  }

  private decode(kind: number, offset: number): CellObject {
    const reader = new ByteReader(this.bytes, offset | 0)
    if (kind <= KEYWORD) return reader.text()
    return kind === OTHER ? unpackValue(reader.blob()) : new Large(reader.text(), this.home as LargeValues)
  }

  private allocate(capacity: number): void {
    const bytes = columnBytes(capacity)
    const isSmall = bytes <= SLAB_BYTES / 32
    if (isSmall && slabUsed + bytes > SLAB_BYTES) [slab, slabUsed] = [new ArrayBuffer(SLAB_BYTES), 0]
    this.place(isSmall ? slab : new ArrayBuffer(bytes), isSmall ? slabUsed : 0, capacity)
    if (isSmall) slabUsed += bytes
  }

  private place(buffer: ArrayBufferLike, start: number, capacity: number): void {
    this.e = new Float64Array(buffer, start, capacity)
    this.a = new Float64Array(buffer, start + capacity * 8, capacity)
    this.numbers = new Float64Array(buffer, start + capacity * 16, capacity)
    this.t = new Int32Array(buffer, start + capacity * 24, capacity)
    this.until = new Int32Array(buffer, start + capacity * 28, capacity)
    this.kinds = new Uint8Array(buffer, start + capacity * 32, capacity)
  }

  private grow(): void {
    const { e, a, numbers, t, until, kinds } = this
    // Pages that are never written take no memory, so large packed rows grow in few steps.
    this.allocate(Math.max(8, e.length * (this.packer && e.length < 2 ** 20 ? 4 : 2)))
    this.e.set(e)
    this.a.set(a)
    this.numbers.set(numbers)
    this.t.set(t)
    this.until.set(until)
    this.kinds.set(kinds)
  }
}

/** Stands in where there are no rows. Nothing may add to it. */
export const NO_ROWS: Rows = new Rows(0)
