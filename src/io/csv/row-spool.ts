// Holds the rows of a file between finding its types and converting its cells.

import { CellBlock } from '../../import/cell-block.js'
import { BatchSpool } from '../core/spool.js'
import { IntegerPairs } from './integer-pairs.js'

/** No batch may be empty. */
export function rowSpool(): BatchSpool<CellBlock | IntegerPairs> {
  return new BatchSpool(
    (batch) => (batch instanceof IntegerPairs ? encodePairs(batch) : batch.bytes),
    (bytes) => (bytes.readUInt32LE() === 0 ? decodePairs(bytes) : new CellBlock(bytes)),
  )
}

/** Doubles: a zero, which no block of rows starts with, the first line, and then each column. */
function encodePairs({ firstLine, columns, length }: IntegerPairs): Buffer {
  const numbers = new Float64Array(2 + 2 * length)
  numbers[1] = firstLine
  numbers.set(columns[0], 2)
  numbers.set(columns[1], 2 + length)
  return Buffer.from(numbers.buffer)
}

function decodePairs(bytes: Buffer): IntegerPairs {
  const numbers = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8)
  const middle = 1 + numbers.length / 2
  return new IntegerPairs(numbers[1], [numbers.subarray(2, middle), numbers.subarray(middle)])
}
