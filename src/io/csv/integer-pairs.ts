// Large edge lists are mostly two integers on each line. A chunk of nothing else is read straight into numbers, with no
// string for a cell and no object for a row. Any other chunk is left to the general readers.
import { MOST_DIGITS } from '../../import/cell-block.js'

/** Rows on consecutive lines. */
export class IntegerPairs {
  constructor(
    readonly firstLine: number,
    readonly columns: readonly [Float64Array, Float64Array],
  ) {}

  get length(): number {
    return this.columns[0].length
  }
}

const [TAB, LF, CR, SPACE, ZERO] = Buffer.from('\t\n\r 0')

/** Reads whole lines. Returns undefined unless each has two integers, written as numbers are, and one delimiter. */
export function scanIntegerPairs(
  text: string,
  delimiter: string,
  isSpaced: boolean,
  line: number,
): IntegerPairs | undefined {
  if (delimiter.length !== 1 || !text.endsWith('\n')) return undefined
  const separator = delimiter.charCodeAt(0)
  const columns = [new Float64Array(text.length >> 2), new Float64Array(text.length >> 2)] as const
  let count = 0
  for (let at = 0; at < text.length; count++) {
    for (let column = 0; column < 2; column++) {
      const start = at
      let value = 0
      let code = text.charCodeAt(at)
      for (; code >= ZERO && code <= ZERO + 9; code = text.charCodeAt(++at)) value = 10 * value + code - ZERO
      if (at === start || at - start > MOST_DIGITS || (at - start > 1 && text.charCodeAt(start) === ZERO))
        return undefined
      columns[column][count] = value
      if (column === 1 && code === SPACE && (isSpaced || separator !== SPACE)) code = text.charCodeAt(++at)
      if (column === 1 && code === CR) code = text.charCodeAt(++at)
      if (column === 0 ? code !== separator && !(isSpaced && code === TAB) : code !== LF) return undefined
      at++
    }
  }
  return new IntegerPairs(line, [columns[0].subarray(0, count), columns[1].subarray(0, count)])
}
