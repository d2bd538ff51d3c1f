// The rows of a table, some thousand at a time, with their cells as UTF-8. The usual cell never becomes a string.
import { contentLength, contentStart } from '../../index/rows/encoded-value.js'
import { ByteWriter } from '../../storage/bytes.js'
import { EncodedTexts } from './encoded-texts.js'

export interface Row {
  readonly cells: string[]
  /** The line that it starts on. */
  readonly line: number
}

/** The offset of every empty cell. */
export const EMPTY_CELL = 0
/** Any integer of this many digits is exact. */
export const MOST_DIGITS = 15
const ZERO = 48

// A block starts with these 32-bit integers. Then come each row's line, the number of each row's first cell, the number
// of cells, each cell's offset, and the texts.
const [ROW_COUNT, CELL_COUNT, IS_ASCII, HAS_LINE_ENDS] = [0, 1, 2, 3]
const HEADER_SIZE = 4

/** A cell is known by its offset in `texts`. */
export class CellBlock {
  readonly length: number
  /** Whether any cell may have a line end in it. */
  readonly hasLineEnds: boolean
  /** The line that each row starts on, or 0 for a row that has been dropped. */
  readonly lines: Uint32Array
  readonly texts: EncodedTexts
  private readonly firstCells: Uint32Array
  private readonly offsets: Uint32Array

  /** The bytes are all that it holds, so they can be stored and read back. They must be aligned. */
  constructor(readonly bytes: Buffer) {
    const integers = (from: number, length: number): Uint32Array =>
      new Uint32Array(bytes.buffer, bytes.byteOffset + 4 * from, length)
    const header = integers(0, HEADER_SIZE)
    const length = header[ROW_COUNT]
    this.length = length
    this.hasLineEnds = header[HAS_LINE_ENDS] === 1
    this.lines = integers(HEADER_SIZE, length)
    this.firstCells = integers(HEADER_SIZE + length, length + 1)
    this.offsets = integers(HEADER_SIZE + 2 * length + 1, header[CELL_COUNT])
    const texts = bytes.subarray(4 * (HEADER_SIZE + 2 * length + 1 + header[CELL_COUNT]))
    this.texts = new EncodedTexts(texts, header[IS_ASCII] === 1)
  }

  static of(rows: readonly Row[]): CellBlock {
    const builder = new CellBlockBuilder()
    for (const { cells, line } of rows) {
      for (const cell of cells) builder.addText(cell)
      builder.endRow(line)
    }
    return builder.finish()
  }

  widthOf(row: number): number {
    return this.firstCells[row + 1] - this.firstCells[row]
  }

  /** A cell that the row lacks is empty. */
  cell(row: number, column: number): number {
    const place = this.firstCells[row] + column
    return place < this.firstCells[row + 1] ? this.offsets[place] : EMPTY_CELL
  }

  text(row: number, column: number): string {
    return this.texts.textAt(this.cell(row, column))
  }

  row(row: number): Row {
    return { cells: Array.from({ length: this.widthOf(row) }, (_, i) => this.text(row, i)), line: this.lines[row] }
  }

  clear(row: number, column: number): void {
    this.offsets[this.firstCells[row] + column] = EMPTY_CELL
  }

  /** The first byte of a cell that is not empty. */
  firstByte(cell: number): number {
    const { bytes } = this.texts
    return bytes[contentStart(bytes, cell)]
  }

  byteLength(cell: number): number {
    return contentLength(this.texts.bytes, cell)
  }

  /** Returns the value of a cell that is a short natural number, written as numbers are, or else -1. */
  naturalNumber(cell: number): number {
    const { bytes } = this.texts
    const length = bytes[cell] >> 1
    if (length > MOST_DIGITS || (length > 1 && bytes[cell + 1] === ZERO)) return -1
    let value = 0
    for (let at = cell + 1; at <= cell + length; at++) {
      const digit = bytes[at] - ZERO
      if (digit < 0 || digit > 9) return -1
      value = 10 * value + digit
    }
    return value
  }
}

/** Makes one block after another. */
export class CellBlockBuilder {
  hasLineEnds = false
  isAscii = true
  private readonly texts = new ByteWriter(2 ** 12)
  private readonly lines: number[] = []
  private readonly firstCells = [0]
  /** Only the first `cellCount` are in use. */
  private offsets = new Uint32Array(256)
  private cellCount = 0

  constructor() {
    this.texts.integer(0)
  }

  /** The caller keeps `isAscii` and `hasLineEnds` true to the text. */
  addUtf8(utf8: DataView, from: number, to: number): void {
    if (!this.addCell(to - from)) return
    this.texts.integer(to - from)
    this.texts.copy(utf8, from, to - from)
  }

  addText(text: string): void {
    if (!this.addCell(text.length)) return
    const offset = this.texts.end
    this.texts.text(text)
    this.isAscii &&= contentLength(this.texts.bytes, offset) === text.length
    this.hasLineEnds ||= text.includes('\n') || text.includes('\r')
  }

  endRow(line: number): void {
    this.lines.push(line)
    this.firstCells.push(this.cellCount)
  }

  /** Returns the rows that have ended, and forgets the cells of any other. */
  finish(): CellBlock {
    const { lines, firstCells } = this
    const cellCount = firstCells[lines.length]
    const count = HEADER_SIZE + 2 * lines.length + 1 + cellCount
    const texts = this.texts.take()
    const bytes = Buffer.allocUnsafeSlow(4 * count + texts.length)
    const integers = new Uint32Array(bytes.buffer, 0, count)
    integers.set([lines.length, cellCount, Number(this.isAscii), Number(this.hasLineEnds)])
    integers.set(lines, HEADER_SIZE)
    integers.set(firstCells, HEADER_SIZE + lines.length)
    integers.set(this.offsets.subarray(0, cellCount), count - cellCount)
    bytes.set(texts, 4 * count)
    this.texts.integer(0)
    this.cellCount = lines.length = 0
    firstCells.length = 1
    this.isAscii = true
    this.hasLineEnds = false
    return new CellBlock(bytes)
  }

  /** Returns whether the cell has any text to add. */
  private addCell(length: number): boolean {
    if (this.cellCount === this.offsets.length) {
      const offsets = new Uint32Array(2 * this.cellCount)
      offsets.set(this.offsets)
      this.offsets = offsets
    }
    this.offsets[this.cellCount++] = length === 0 ? EMPTY_CELL : this.texts.end
    return length > 0
  }
}
