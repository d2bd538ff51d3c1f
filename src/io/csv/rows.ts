// From text to rows of cells, each with its line.

import { type CsvError, type Options, Parser } from 'csv-parse'
import { type LimitName, limitOf } from '../../../model/limits.js'
import { CellBlock, type Row } from '../../import/cell-block.js'
import { syntaxError } from '../core/errors.js'
import { checkHeapAt, checkLimitAt, checkRecordSize } from '../core/limits.js'
import type { ReadContext } from '../core/reader.js'
import { afterLines, countLines, inWholeLines } from '../text/chunks.js'
import { type IntegerPairs, scanIntegerPairs } from './integer-pairs.js'
import { PlainRows } from './plain-rows.js'
import { SpacedRows } from './spaced-rows.js'

/** A long row that has not ended yet. Its `cells` are those that have. */
export interface PartialRow extends Row {
  /** Whether the cell that is being read has more characters than this. */
  isNextLongerThan(length: number): boolean
}

/** What csv-parse has read of the current row, which it has no accessor for. */
interface ParserState {
  state: { record: string[]; field: { length: number; toString(encoding: string): string } }
}

/** A row is checked each time that it has grown by this many characters, so that a bad one is not read to its end. */
const CHECK_INTERVAL = 2 ** 20

/** How cells are set apart. */
export interface Dialect {
  readonly delimiter: string
  /** A character, or `'none'`. */
  readonly quote: string
  /** What escapes a quote, if that is not another quote. */
  readonly escape?: string
  /** Whether any run of spaces and tabs is one delimiter. */
  readonly isSpaced: boolean
}

export function isEmpty(cell: string): boolean {
  if (cell === '') return true
  const first = cell.charCodeAt(0)
  return (first <= 32 || first > 127) && cell.trim() === ''
}

/** Whether a cell looks like a number or a date, and so not like the name of a column. */
export function isNumeric(cell: string): boolean {
  return /^-?\d[-\d.,/]*$/.test(cell)
}

/** Throws `LIMIT` if the cell that is being read is already past a limit. */
export function checkCell(row: PartialRow, limit: LimitName): void {
  if (!row.isNextLongerThan(limitOf(limit))) return
  checkLimitAt(
    row.line,
    limit,
    Infinity,
    `Cell ${row.cells.length + 1} is longer. Look for a quote that is never closed.`,
  )
}

/** Drives csv-parse synchronously. A cell is trimmed unless it is quoted, and a quote within a cell is text. */
export class RowParser extends Parser {
  private rows: Row[] = []
  private failure: CsvError | undefined
  private sizeSinceRow = 0
  private checkedSize = 0

  constructor(
    { delimiter, quote, escape: escaper = quote }: Dialect,
    /** The line that the current row starts on. */
    public line = 1,
  ) {
    const lax: Options = { relax_column_count: true, relax_quotes: true, trim: true }
    const quoting: Options = quote === 'none' ? { quote: false } : { quote, escape: escaper }
    super({ delimiter, ...quoting, record_delimiter: ['\r\n', '\n', '\r'], ...lax })
  }

  /** The rows that a chunk ends. They stop short at an error, which `error` then has. */
  feed(chunk: string): Row[] {
    checkRecordSize(this.sizeSinceRow, this.line)
    this.sizeSinceRow += chunk.length
    this._transform(Buffer.from(chunk), 'utf8', this.note)
    return this.rows.splice(0)
  }

  finish(): Row[] {
    this._flush(this.note)
    return this.rows.splice(0)
  }

  /** The current row, if it has grown enough to be checked again. */
  partialRow(): PartialRow | undefined {
    if (this.sizeSinceRow < this.checkedSize + CHECK_INTERVAL) return undefined
    this.checkedSize = this.sizeSinceRow
    const { record: cells, field } = (this as unknown as ParserState).state
    checkLimitAt(this.line, 'cellCount', cells.length)
    checkHeapAt(this.line, this.sizeSinceRow)
    // The length of `field` is in bytes. The text is trimmed as a cell is, and may end within a character.
    const isNextLongerThan = (length: number): boolean =>
      field.length > length && field.toString('utf8').trim().length > length + 2
    return { cells, line: this.line, isNextLongerThan }
  }

  /** Why it has stopped, if it has. */
  get error(): Error | undefined {
    if (!this.failure) return undefined
    const isUnclosed = this.failure.code === 'CSV_QUOTE_NOT_CLOSED'
    const problem = isUnclosed
      ? 'A quote is never closed, so the file may be cut off'
      : 'A cell goes on after its closing quote'
    const remedy =
      'Within a quoted cell, write a quote as two, or give what escapes it as the option escape. If no cell is quoted, give the option quote none.'
    return syntaxError(`${problem}. ${remedy}`, this.line)
  }

  override push(cells: string[] | null): boolean {
    if (!cells) return false
    checkLimitAt(this.line, 'cellCount', cells.length)
    this.rows.push({ cells, line: this.line++ })
    for (const cell of cells) this.line += countLines(cell)
    this.sizeSinceRow = 0
    this.checkedSize = 0
    return true
  }

  private readonly note = (error?: Error | null): void => {
    this.failure ??= (error as CsvError | null) ?? undefined
  }
}

/** What the rows are being read for. */
export interface RowConsumer {
  /** Whether it now takes `IntegerPairs` in place of rows. */
  readonly takesIntegerPairs: boolean
  /** It may throw to refuse a long row before its end. */
  checkPartial(row: PartialRow): void
}

/** The rows of a text, a chunk's worth at a time. */
export async function* readRows(
  text: AsyncIterable<string>,
  dialect: Dialect,
  line: number,
  consumer: RowConsumer,
  context: ReadContext,
): AsyncGenerator<CellBlock | IntegerPairs> {
  function read(reader: PlainRows | SpacedRows, chunk: string): CellBlock | IntegerPairs {
    const mayBePairs = consumer.takesIntegerPairs && reader.rest === '' && !/\d/.test(dialect.quote)
    const pairs = mayBePairs ? scanIntegerPairs(chunk, dialect.delimiter, dialect.isSpaced, reader.line) : undefined
    reader.line += pairs?.length ?? 0
    return pairs ?? (reader instanceof PlainRows ? reader.feed(chunk) : CellBlock.of(reader.feed(chunk)))
  }
  if (dialect.isSpaced) {
    const spaced = new SpacedRows(dialect.quote === '"', line)
    for await (const chunk of text) yield read(spaced, chunk)
    return yield CellBlock.of(spaced.finish())
  }
  const plain = new PlainRows(dialect.delimiter, dialect.quote, line)
  plain.isStuck ||= dialect.escape !== undefined
  let parser: ResumingParser | undefined
  // A bad line can be passed over only if all of it is at hand.
  for await (let chunk of context.options.skipErrors ? inWholeLines(text) : text) {
    if (!parser) {
      yield plain.isStuck ? plain.feed(chunk) : read(plain, chunk)
      if (!plain.isStuck) continue
      parser = new ResumingParser(dialect, plain.line, context)
      chunk = plain.rest
    }
    yield* parser.feed(chunk, false)
    const partial = parser.partialRow()
    if (partial) consumer.checkPartial(partial)
  }
  // A last row that has no line end is still to be read.
  yield* parser ? parser.feed('', true) : new ResumingParser(dialect, plain.line, context).feed(plain.rest, true)
}

/** csv-parse stops for good at an error. Where that may be skipped, this starts another parser on the next line. */
class ResumingParser {
  private parser: RowParser
  /** The text from the start of the current row, which is kept only if errors may be skipped. */
  private unfinished = ''

  constructor(
    private readonly dialect: Dialect,
    line: number,
    private readonly context: ReadContext,
  ) {
    this.parser = new RowParser(dialect, line)
  }

  *feed(chunk: string, isLast: boolean): Generator<CellBlock> {
    for (let text = chunk; ; ) {
      const { parser } = this
      const { line } = parser
      yield CellBlock.of(parser.feed(text))
      if (isLast && !parser.error) yield CellBlock.of(parser.finish())
      if (this.context.options.skipErrors) this.unfinished = afterLines(this.unfinished + text, parser.line - line)
      if (!parser.error) return
      this.context.skip(parser.error)
      text = afterLines(this.unfinished, 1)
      this.unfinished = ''
      this.parser = new RowParser(this.dialect, parser.line + 1)
    }
  }

  partialRow(): PartialRow | undefined {
    return this.parser.partialRow()
  }
}
