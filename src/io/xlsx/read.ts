// A sheet of an Excel workbook, read as a table of CSV is, except that text that looks like a number stays text.
import { readSheet } from 'read-excel-file/node'
import { messageOf } from '../../../model/errors.js'
import { CellBlock, type Row } from '../../import/cell-block.js'
import { VarveError } from '../../index.js'
import { quote } from '../core/errors.js'
import type { Batch, ReadContext } from '../core/reader.js'
import { edgeHeadingOf } from '../csv/edge-layout.js'
import { headerOf, warnOfTitle } from '../csv/layout.js'
import { TwoPasses, tableOf } from '../csv/read.js'
import { isEmpty } from '../csv/rows.js'
import { plainText } from '../records/plain-text.js'
import type { Input } from '../text/input.js'
import { checkedWorkbook } from './workbook.js'

const ROWS_AT_ONCE = 1000
const SAMPLE_ROWS = 200

export async function* readWorkbook(input: Input, context: ReadContext): AsyncGenerator<Batch> {
  const { bytes, sheets } = await checkedWorkbook(input.binary())
  const number = sheetNumber(sheets, context)
  try {
    yield* readRows(bytes, number, context)
  } catch (error) {
    if (!(error instanceof VarveError) || context.options.sheet !== undefined || sheets.length < 2) throw error
    const note = `This is the first of the sheets ${quote(sheets)}. For another, give the option sheet.`
    throw new VarveError(error.code, `${error.message} ${note}`, error.data)
  }
}

async function* readRows(bytes: Buffer, number: number, context: ReadContext): AsyncGenerator<Batch> {
  const { options } = context
  const sheet: unknown[][] = await readSheet(bytes, number).catch((error) => {
    throw new VarveError('SYNTAX', `This is not a valid workbook: ${messageOf(error).slice(0, 200)}`)
  })
  const rowAt = (i: number): Row => ({
    cells: sheet[i].map((cell) => textOf(cell)),
    line: i + 1,
  })
  const first = options.header === undefined ? 0 : options.header - (options.columns ? 0 : 1)
  const sample: Row[] = []
  for (let i = first; i < sheet.length && sample.length < SAMPLE_ROWS; i++)
    if (!rowAt(i).cells.every(isEmpty)) sample.push(rowAt(i))
  if (sample.length === 0) return
  const { line = 1, names } = startOf(sample, context)
  const data = sheet.slice(names ? line - 1 : line)
  const hints = sheet[0].map((_, i) => ({ isText: data.every((row) => row[i] === null || typeof row[i] === 'string') }))
  function* batches(): Generator<CellBlock> {
    for (let i = line - 1; i < sheet.length; i += ROWS_AT_ONCE) {
      const length = Math.min(ROWS_AT_ONCE, sheet.length - i)
      yield CellBlock.of(Array.from({ length }, (_, offset) => rowAt(i + offset)))
    }
  }
  yield* new TwoPasses((heading) => tableOf({ ...heading, hints }, context), names).run(batches())
}

/** The line on which the table starts, and the names of its columns unless that line has them. */
function startOf(sample: Row[], context: ReadContext): { line?: number; names?: readonly string[] } {
  const { edges, header, columns } = context.options
  const width = sample[0].cells.length
  if (edges !== undefined) return edgeHeadingOf(sample, width, context)
  const start = header || columns ? sample[0] : headerOf(sample, width)
  if (start !== sample[0]) warnOfTitle(sample[0], start, context)
  return { line: start.line, names: columns }
}

function sheetNumber(sheets: string[], { options: { sheet }, warn }: ReadContext): number {
  if (sheet === undefined) {
    if (sheets.length > 1)
      warn(`Only the first of the sheets ${quote(sheets)} was read. For another, give the option sheet.`)
    return 1
  }
  const number = sheets.indexOf(sheet as string) + 1 || Number(sheet)
  if (Number.isInteger(number) && number >= 1 && number <= sheets.length) return number
  const message = `The option sheet names ${quote(sheet)}, but the workbook has only ${quote(sheets)}.`
  throw new VarveError('INVALID_VALUE', message, { option: 'sheet' })
}

/** A time is stored as a fraction of a day, and the library rounds that down, to a millisecond short of a whole second. */
function textOf(cell: unknown): string {
  if (cell instanceof Date && cell.getUTCMilliseconds() === 999) return plainText(new Date(cell.getTime() + 1))
  return cell === null ? '' : plainText(cell)
}
