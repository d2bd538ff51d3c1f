// What all tables of text share. Every row is observed, then the types are settled, and then the rows are converted.

import { type CellBlock, EMPTY_CELL, type Row } from '../../import/cell-block.js'
import type { Column } from '../../import/column-batch.js'
import type { EncodedTexts } from '../../import/encoded-texts.js'
import type { TxForm } from '../../index.js'
import { atLine, quote, syntaxError } from '../core/errors.js'
import type { Batch, ReadContext } from '../core/reader.js'
import { columnType, type Fields } from '../records/fields.js'
import { countOf, LINE_END } from '../text/chunks.js'
import { type ColumnHint, TextColumn } from './column.js'
import { unguard } from './formula-guard.js'
import { checkCell, isEmpty, type PartialRow } from './rows.js'
import { TypeGuess } from './type-guess.js'

/** The columns of a table. */
export interface Heading {
  /** As the file or the options have them. Some may be empty, or repeated. */
  readonly names: readonly string[]
  /** The line of the header, unless the file has none. */
  readonly line?: number
  /** What separates the cells. A workbook has nothing. */
  readonly delimiter?: string
  readonly hints?: readonly (ColumnHint | undefined)[]
}

export abstract class Table {
  protected abstract readonly columns: readonly TextColumn[]
  /** The name of each column, made distinct. */
  protected readonly names: string[]
  /** How many cells a row must have. Empty ones may follow. */
  private readonly width: number
  /** The last row that is data. */
  private lastBlock: CellBlock | undefined
  private lastRow = 0
  private rowCount = 0
  private commentCount = 0
  private firstComment: Row | undefined

  constructor(
    protected readonly heading: Heading,
    protected readonly context: ReadContext,
  ) {
    this.names = distinctNames(heading.names)
    this.width = heading.names.findLastIndex((name) => name !== '') + 1
  }

  /** Settles each column's type, and returns the declarations that must come before the rows. */
  protected abstract settleColumns(): TxForm[]

  /** Makes transaction data of some rows, given the values of each column. */
  protected abstract batches(values: unknown[][], lines: number[], texts: EncodedTexts): Iterable<Batch>

  /** Puts the values of a row at a place in each column. It may throw to refuse the row. */
  protected readRow(block: CellBlock, row: number, values: unknown[][], place: number): void {
    const { columns } = this
    for (let i = 0; i < columns.length; i++) {
      const cell = block.cell(row, i)
      values[i][place] =
        cell === EMPTY_CELL ? undefined : (columns[i].readBytes(block, cell) ?? this.read(block, row, i))
    }
  }

  /** Checks a row and notes what its cells hold. Returns whether it is data. Cells that count as empty are emptied. */
  observe(block: CellBlock, row: number): boolean {
    const { columns, context } = this
    const first = block.text(row, 0)
    const isUsual =
      block.widthOf(row) === columns.length && !isEmpty(first) && this.textOf(first.trim()) !== this.heading.names[0]
    if (!isUsual && !this.isData(block.row(row))) return false
    const needsText = context.options.nulls !== undefined || block.hasLineEnds
    for (let i = 0; i < columns.length; i++) {
      const cell = block.cell(row, i)
      if (cell !== EMPTY_CELL && (needsText || !columns[i].observeBytes(block, cell))) this.observeText(block, row, i)
    }
    const isComment = looksLikeComment(first) && block.cell(row, 0) !== EMPTY_CELL
    if (isComment && this.commentCount++ === 0) this.firstComment = block.row(row)
    this.rowCount++
    this.lastBlock = block
    this.lastRow = row
    return true
  }

  /** Refuses a long row as soon as its start shows that it can't be imported. */
  checkPartial(row: PartialRow): void {
    const { cells } = row
    if (cells.length > this.columns.length && !isEmpty(cells[cells.length - 1])) {
      throw this.wrongWidth(row, `more than ${cells.length} cells`)
    }
    const field = this.columns.at(cells.length)?.field
    // The text of bytes or of nested data may be longer than the value.
    const type = field?.type ?? columnType(field?.stored)
    if (type !== 'bytes' && type !== 'data') checkCell(row, 'valueSize')
  }

  /** Ends the observing, and returns the declarations that must come before the rows. */
  settle(): TxForm[] {
    const { firstComment, context } = this
    const last = this.lastBlock?.row(this.lastRow)
    const forms = this.settleColumns()
    for (const [i, name] of this.heading.names.entries()) {
      if (name === this.names[i] || this.columns[i].guess.isEmpty) continue
      context.warn(
        `Column ${i + 1} ${name ? `repeats the name ${quote(name)}` : 'has no name'}, so it is called ${quote(this.names[i])}.`,
      )
    }
    if (last && /^((grand |sub)?totals?|sum):?$/i.test(last.cells.find((cell) => !isEmpty(cell)) ?? '')) {
      context.warn(`Line ${last.line} looks like a row of totals, and was imported like any other.`)
    }
    // Where most rows start so, they are colours or tags.
    if (firstComment && (this.commentCount * 2 <= this.rowCount || /^\S+ /.test(firstComment.cells[0]))) {
      context.warn(
        `Line ${firstComment.line} looks like a comment, and was imported as a row. ${commentRemedy(firstComment)}`,
      )
    }
    return forms
  }

  convert(block: CellBlock): Iterable<Batch> {
    const values = this.columns.map((): unknown[] => new Array(block.length))
    const lines: number[] = []
    for (let row = 0; row < block.length; row++) {
      const line = block.lines[row]
      if (line === 0) continue
      try {
        this.readRow(block, row, values, lines.length)
        lines.push(line)
      } catch (error) {
        this.context.skip(atLine(error, line))
      }
    }
    for (const cells of values) cells.length = lines.length
    return this.batches(values, lines, block.texts)
  }

  /** A cell without the apostrophe that an export puts before a formula. */
  protected textOf(cell: string): string {
    return this.heading.delimiter === undefined ? cell : unguard(cell)
  }

  protected newColumn(fields: Fields, i: number, name = this.names[i], guess = this.newGuess()): TextColumn {
    return new TextColumn(fields.get(name), guess, this.context, this.heading.hints?.[i])
  }

  protected newGuess(): TypeGuess {
    return new TypeGuess(this.heading.delimiter ?? ',')
  }

  /** Settles the columns that are values or refs, and returns the declarations of their types. */
  protected settleFields(columns: readonly TextColumn[], fields: Fields): TxForm[] {
    const used = columns.filter(({ guess }) => !guess.isEmpty)
    const guesses = used.map(({ guess }) => guess)
    // A column that looks up another of this file is read as that one is, so it comes after it.
    for (const column of used) {
      const { field } = column
      if (!field.target) column.settle(fields.isKey(field) || field.stored?.unique !== undefined, guesses)
    }
    for (const column of used) {
      const { target } = column.field
      if (!target) continue
      column.settleRefs(fields.typeOfTarget(target), used.find(({ field }) => field.attribute === target)?.convert)
    }
    return used.flatMap(({ field, hint, separator }) => fields.declarations(field, hint.type, separator !== undefined))
  }

  /** The columns of a batch. Where two have one attribute, the later one's cell wins. A column that `staysEncoded` needs `encoded`. */
  protected batchColumns(
    columns: readonly TextColumn[],
    values: readonly unknown[][],
    encoded?: EncodedTexts,
  ): Column[] {
    const upserts = this.context.options.missing === 'create'
    const byAttribute = new Map<string, Column>()
    for (const [i, { field, convert, staysEncoded }] of columns.entries()) {
      if (!convert) continue
      const earlier = byAttribute.get(field.attribute)?.cells
      const cells = earlier ? values[i].map((value, row) => value ?? earlier[row]) : values[i]
      const texts = staysEncoded ? encoded : undefined
      byAttribute.set(field.attribute, { attribute: field.attribute, cells, key: field.target, upserts, texts })
    }
    return [...byAttribute.values()]
  }

  /** Whether a row is neither empty, nor of the wrong width, nor the header again. */
  private isData(row: Row): boolean {
    const { columns, width, context } = this
    const { cells, line } = row
    if (cells.every(isEmpty)) return false
    if (cells.length < width || (cells.length > columns.length && !cells.slice(columns.length).every(isEmpty))) {
      context.skip(this.wrongWidth(row, cells.length === 1 ? 'one cell' : `${cells.length} cells`))
      return false
    }
    if (width > 1 && this.heading.names.every((name, i) => name === this.textOf((cells[i] ?? '').trim()))) {
      context.warn(`Line ${line} repeats the header, and was skipped.`, 'repeated header')
      return false
    }
    return true
  }

  private observeText(block: CellBlock, row: number, place: number): void {
    const column = this.columns[place]
    const cell = block.text(row, place)
    const text = cell.trim()
    if (text === '' || this.context.options.nulls?.includes(text)) block.clear(row, place)
    else {
      column.observe(text, block.lines[row])
      if (column.guess.isText) this.checkQuoting(cell, place, block.lines[row])
    }
  }

  private read(block: CellBlock, row: number, place: number): unknown {
    return this.columns[place].read(this.textOf(block.text(row, place)))
  }

  /** Warns of a cell that shows that the file's quotes mean something else than they were taken to. */
  private checkQuoting(cell: string, column: number, line: number): void {
    const { delimiter } = this.heading
    const { options, warn } = this.context
    if (delimiter === undefined || options.quote !== undefined) return
    if (cell[0] === '"' && options.escape === undefined && cell.includes('\\"')) {
      warn(
        `A cell on line ${line} kept its quotes and backslashes. If \\ escapes a quote, give it as the option escape.`,
        'escape',
      )
    }
    if (this.width < 2 || !(cell.includes('\n') || cell.includes('\r'))) return
    const counts = cell.split(LINE_END).map((part) => countOf(delimiter, part))
    const last = counts.length - 1
    if (!counts.every((count, i) => count === (i === last ? column : this.width - 1 - (i === 0 ? column : 0)))) return
    const problem = `The quoted cell on line ${line} runs on to line ${line + last}, though those lines look like rows.`
    warn(`${problem} If quotes are ordinary text, give the option quote none.`, 'run-on quote')
  }

  private wrongWidth(row: Row, count: string): Error {
    const { line } = this.heading
    const isShort = row.cells.length < this.width
    const cause = isShort ? 'The file may be cut off.' : 'Put quotes around a cell that has the separator in it.'
    const isBareList = !line && this.context.options.edges !== undefined
    const usual = isBareList ? `${cause} If the line is no edge, pass over it with the option skipErrors.` : cause
    const hasEscapes = this.context.options.escape === undefined && row.cells.some((cell) => cell.includes('\\"'))
    const remedy = looksLikeComment(row.cells[0])
      ? commentRemedy(row)
      : hasEscapes
        ? 'If \\ escapes a quote, give it as the option escape.'
        : usual
    const expected = line ? `the header on line ${line} has ${this.width}` : `there are ${this.width} columns`
    return syntaxError(`The row has ${count}, but ${expected}. ${remedy}`, row.line)
  }
}

function looksLikeComment(cell: string): boolean {
  return cell[0] === '#' || cell[0] === '%' || (cell[0] === '/' && cell.startsWith('// '))
}

function commentRemedy({ cells: [first] }: Row): string {
  return `To skip such lines, give the option comment '${first[0] === '/' ? '//' : first[0]}'.`
}

/** A column with no name is called after its place, and one that repeats a name gets a number. */
function distinctNames(names: readonly string[]): string[] {
  const given = new Set(names)
  const counts = new Map<string, number>()
  return names.map((name, i) => {
    const base = name || `column_${i + 1}`
    let count = (counts.get(base) ?? (name || !given.has(base) ? 0 : 1)) + 1
    while (count > 1 && given.has(`${base}_${count}`)) count++
    counts.set(base, count)
    return count === 1 ? base : `${base}_${count}`
  })
}
