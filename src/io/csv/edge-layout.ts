// Finds, from the start of an edge list, what separates its cells and whether it has a header.
import type { Task } from '../../../model/task.js'
import type { Row } from '../../import/cell-block.js'
import { quote } from '../core/errors.js'
import type { ReadContext } from '../core/reader.js'
import { namesEnds } from '../edges/ends.js'
import { numeral } from '../records/numbers.js'
import {
  DELIMITERS,
  dialectOf,
  headerOf,
  type Layout,
  offsetOf,
  type Sample,
  sampleOf,
  statedDelimiter,
  warnOfTitle,
} from './layout.js'
import { isEmpty } from './rows.js'
import { SPACES } from './spaced-rows.js'

export function* edgeLayoutOf(head: string, isAll: boolean, context: ReadContext): Task<Layout> {
  const { options } = context
  const stated = statedDelimiter(head)
  const first = options.header === undefined ? (stated ? 2 : 1) : options.header + (options.columns ? 1 : 0)
  const text = head.slice(offsetOf(head, first))
  const given = options.delimiter ?? stated
  const samples: Sample[] = []
  for (const delimiter of given ? [given] : [SPACES, ...DELIMITERS])
    samples.push(yield* sampleOf(text, isAll, dialectOf(delimiter, options, true), first))
  const { dialect, rows, width } = given ? samples[0] : bestOf(samples.slice(1), samples[0])
  const { line = first, names } = edgeHeadingOf(rows, width, context)
  return { dialect, line, offset: offsetOf(head, line), names }
}

/** A delimiter that fits most rows comes before spaces, since a name may have spaces in it. */
function bestOf(delimited: Sample[], spaced: Sample): Sample {
  const best = delimited.reduce((best, sample) => (sample.score > best.score ? sample : best))
  const startsWithIntegers = ({ cells }: Row): boolean => /^\d+$/.test(cells[0]) && /^\d+$/.test(cells[1] ?? '')
  const isRunTogether = best.rows.some(
    ({ cells }) =>
      cells.slice(0, 2).some((cell) => /^\d+ +[-\d.]+( |$)/.test(cell)) ||
      cells.length !== best.width ||
      cells[1] === '',
  )
  if (isRunTogether && spaced.rows.slice(1).every(startsWithIntegers) && spaced.score >= best.score) return spaced
  return best.score * 2 > best.rows.length || best.score >= spaced.score ? best : spaced
}

/** Returns the line on which the table starts, and the names of its columns unless that line has them. */
export function edgeHeadingOf(
  all: Row[],
  width: number,
  context: ReadContext,
): { line?: number; names?: readonly string[] } {
  const { options, warn } = context
  if (all.length === 0 || options.columns || options.header) return { line: all[0]?.line, names: options.columns }
  const below = headerOf(all, width)
  if (below !== all[0] && namesEnds(below.cells, options)) {
    warnOfTitle(all[0], below, context)
    return { line: below.line }
  }
  const isTitle = ({ cells }: Row): boolean =>
    cells.filter((cell) => !isEmpty(cell)).length < 2 && !cells.some(isNumber)
  const start = Math.max(
    0,
    all.findIndex((row) => !isTitle(row)),
  )
  if (start > 0) warnOfTitle(all[0], all[start], context)
  const [{ cells, line }, ...rows] = all.slice(start)
  const columnOf = (i: number): string[] =>
    rows.map((row) => row.cells[i] ?? '').filter((cell) => !isEmpty(cell) && !options.nulls?.includes(cell))
  const areNumbers = (i: number): boolean => columnOf(i).length > 0 && columnOf(i).every(isNumber)
  const isAllText = !cells.some(isNumber) && !cells.some((cell) => options.nulls?.includes(cell))
  // A data frame leaves its index unnamed, whatever it calls its columns.
  const hasIndex = cells.length > 2 && cells[0] === '' && !cells.slice(1).some(isEmpty) && columnOf(0).length > 0
  if (hasIndex || namesEnds(cells, options) || (isAllText && cells.some((cell, i) => !isEmpty(cell) && areNumbers(i))))
    return { line }
  const recurs = rows.some((row) => row.cells.slice(0, 2).some((cell) => cell === cells[0] || cell === cells[1]))
  if (isAllText && !recurs && rows.length > 1) {
    warn(`Line ${line}, ${quote(cells)}, was read as an edge. If it has the column names, give the option header.`)
  }
  const third = [cells[2] ?? '', ...columnOf(2)].filter((cell) => !isEmpty(cell))
  const names = ['source', 'target', ...(third.every(isNumber) ? ['weight'] : [])]
  const widest = Math.max(2, all.findLast((row) => row.cells.length === width)?.cells.length ?? 0)
  return {
    line,
    names: Array.from({ length: widest }, (_, i) =>
      i >= 2 && all.every((row) => isEmpty(row.cells[i] ?? '')) ? '' : (names[i] ?? `column_${i + 1}`),
    ),
  }
}

/** Digits with any marks among them, or any other spelling that a column's values are read as numbers in. */
function isNumber(cell: string): boolean {
  return /^[-+]?(\d[\d.,]*|\.\d+)(e[-+]?\d+)?$/i.test(cell) || (numeral(cell, '.') ?? numeral(cell, ',')) !== undefined
}
