// Finds, from the start of a file, what separates its cells and where its table starts.
import type { Task } from '../../../model/task.js'
import type { Row } from '../../import/cell-block.js'
import { quote } from '../core/errors.js'
import type { ImportOptions } from '../core/options.js'
import type { ReadContext } from '../core/reader.js'
import { afterLines, LINE_END } from '../text/chunks.js'
import { type Dialect, isEmpty, isNumeric, RowParser } from './rows.js'
import { SPACES, SpacedRows } from './spaced-rows.js'

export interface Layout {
  readonly dialect: Dialect
  /** The columns, if the table has no header. */
  readonly names?: readonly string[]
  /** The line on which the table starts. */
  readonly line: number
  /** Where in the text that line starts. */
  readonly offset: number
}

/** The first rows of a file, as one dialect cuts them. */
export interface Sample {
  readonly dialect: Dialect
  readonly rows: Row[]
  /** The commonest number of cells. */
  readonly width: number
  /** How many rows have that width, if it is over one. */
  readonly score: number
}

const SAMPLE_ROWS = 200
const SAMPLE_STEP = 1024
/** Of two that fit equally well, the earlier is taken, since it is less likely to be part of a cell. */
export const DELIMITERS = ['\t', ';', ',', '|']

export function* layoutOf(head: string, isAll: boolean, format: 'csv' | 'tsv', context: ReadContext): Task<Layout> {
  const { options } = context
  const { columns: names } = options
  const stated = statedDelimiter(head)
  // With both options, the columns replace the header.
  const first = options.header === undefined ? (stated ? 2 : 1) : options.header + (names ? 1 : 0)
  const text = head.slice(offsetOf(head, first))
  const given = options.delimiter ?? stated
  const samples: Sample[] = []
  for (const delimiter of given ? [given] : delimitersOf(format, text))
    samples.push(yield* sampleOf(text, isAll, dialectOf(delimiter, options, false), first))
  const fallback = samples.find(({ dialect }) => dialect.delimiter === ',') ?? samples[0]
  const best = samples.reduce((best, sample) => (sample.score > best.score ? sample : best), { ...fallback, score: 0 })
  const { dialect, rows, width } = best
  const header = options.header || names ? rows[0] : headerOf(rows, width)
  if (header !== rows[0]) warnOfTitle(rows[0], header, context)
  const line = header?.line ?? first
  return { dialect, line, offset: offsetOf(head, line), names }
}

/** The delimiter that a first line such as `sep=;` gives. */
export function statedDelimiter(head: string): string | undefined {
  return /^"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n]|$)/i.exec(head)?.[1]
}

export function dialectOf(delimiter: string, options: ImportOptions, isEdgeList: boolean): Dialect {
  return {
    delimiter,
    quote: options.quote ?? '"',
    escape: options.escape,
    isSpaced: isEdgeList && delimiter === SPACES,
  }
}

export function warnOfTitle(first: Row, header: Row, { warn }: ReadContext): void {
  const title = quote(first.cells.find((cell) => !isEmpty(cell)))
  const remedy = 'If the column names are on another line, give the option header.'
  warn(`The text above line ${header.line}, from ${title} on, was skipped as a title. ${remedy}`)
}

/** A TSV file with no tab has one column, unless its first line has another delimiter. */
function delimitersOf(format: 'csv' | 'tsv', text: string): string[] {
  if (format === 'csv') return DELIMITERS
  const [first] = text.includes('\t') ? [''] : text.split(LINE_END, 1)
  return DELIMITERS.filter((delimiter) => delimiter === '\t' || first.includes(delimiter))
}

export function offsetOf(text: string, line: number): number {
  return text.length - afterLines(text, line - 1).length
}

export function* sampleOf(text: string, isAll: boolean, dialect: Dialect, line: number): Task<Sample> {
  const parser = dialect.isSpaced ? new SpacedRows(dialect.quote === '"', line) : new RowParser(dialect, line)
  const rows = yield* firstRows(parser, text, isAll)
  const counts = new Map<number, number>()
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1)
  let [width, count] = [0, 0]
  for (const [other, times] of counts) {
    if (times > count || (times === count && times > 1 && other > width)) [width, count] = [other, times]
  }
  // A header alone shows the delimiter, so that a broken row below it is refused and not read as one cell.
  const score = width > 1 ? count : (rows[0]?.cells.length ?? 0) > 1 ? 0.5 : 0
  return { dialect, rows, width, score }
}

/** Parses no more than it needs, a few lines at a time, since a parser that has not warmed up would hold the event loop. */
function* firstRows(parser: RowParser | SpacedRows, text: string, isAll: boolean): Task<Row[]> {
  const hasCells = ({ cells }: Row): boolean => !cells.every(isEmpty)
  const rows: Row[] = []
  for (let from = 0, to = 0; from < text.length && rows.length < SAMPLE_ROWS; from = to) {
    to = text.indexOf('\n', from + SAMPLE_STEP) + 1 || text.length
    for (const row of parser.feed(text.slice(from, to))) if (hasCells(row)) rows.push(row)
    yield
  }
  if (isAll && rows.length < SAMPLE_ROWS) rows.push(...parser.finish().filter(hasCells))
  return rows.slice(0, SAMPLE_ROWS)
}

/** The first row that spans the table, if all that is above it looks like a title. Otherwise the first row. */
export function headerOf(rows: Row[], width: number): Row {
  const span = ({ cells }: Row): number => cells.findLastIndex((cell) => !isEmpty(cell)) + 1
  const widest = Math.max(0, ...rows.filter(({ cells }) => cells.length === width).map(span))
  const at = rows.findIndex((row) => span(row) >= widest && !row.cells[0].startsWith('# '))
  if (at <= 0) return rows[0]
  const isSetApart = rows[at].line > rows[at - 1].line + 1
  const isTitle = ({ cells }: Row): boolean =>
    cells[0].startsWith('#') || cells.filter((cell) => !isEmpty(cell)).length <= widest / 2
  const headsNumbers = !rows[at].cells.some(isNumeric) && rows[at + 1]?.cells.some(isNumeric)
  const isHeader = isSetApart || (headsNumbers && at === 1) || rows.slice(0, at).every(isTitle)
  return isHeader && !isNumeric(rows[at].cells[0]) ? rows[at] : rows[0]
}
