// Splits the usual rows of CSV into cells, several times as fast as csv-parse. It reports no errors: from the first row
// that has anything else in it, the file is left to csv-parse, which stays the authority on the syntax.
import { type CellBlock, CellBlockBuilder } from '../../import/cell-block.js'

const [LF, CR, SPACE] = Buffer.from('\n\r ')
/** A row that is still unfinished at this length is left to csv-parse, which checks it against the limits. */
const LONGEST_ROW = 2 ** 18

// What `readRow` returns in place of an offset.
const UNFINISHED = -1
const UNUSUAL = -2

export class PlainRows {
  /** The text that has not been read. */
  rest = ''
  /** Set once `rest` starts with a row that must be left to csv-parse. */
  isStuck: boolean
  private readonly delimiter: number
  private readonly quote: number
  /** How many line ends the quoted cells of the current row have. */
  private innerLines = 0
  private readonly block = new CellBlockBuilder()
  /** The text that is being read, up to `end`, where an LF follows it, so that no search need check for the end. */
  private bytes = Buffer.allocUnsafeSlow(0)
  private view = new DataView(this.bytes.buffer)
  private end = 0

  constructor(
    delimiter: string,
    /** A character, or `'none'`. */
    quoteText: string,
    /** The line that `rest` starts on. */
    public line: number,
  ) {
    this.delimiter = delimiter.charCodeAt(0)
    this.quote = quoteText === 'none' ? -1 : quoteText.charCodeAt(0)
    this.isStuck = !/^[\t!-~]$/.test(delimiter) || !/^([!-~]|none)$/.test(quoteText) || delimiter === quoteText
  }

  /** Returns the rows that a chunk ends. A chunk never ends between a CR and its LF. */
  feed(chunk: string): CellBlock {
    const { block } = this
    const text = this.rest + chunk
    this.load(text)
    block.isAscii = this.end === text.length
    let at = 0
    while (!this.isStuck) {
      const next = this.readRow(at)
      if (next < 0) {
        this.isStuck = next === UNUSUAL || this.end - at > LONGEST_ROW
        break
      }
      block.endRow(this.line)
      this.line += 1 + this.innerLines
      at = next
    }
    this.rest = at === 0 ? text : this.bytes.toString('utf8', at, this.end)
    return block.finish()
  }

  private load(text: string): void {
    if (this.bytes.length <= 3 * text.length) {
      this.bytes = Buffer.allocUnsafeSlow(4 * text.length + 1)
      this.view = new DataView(this.bytes.buffer)
    }
    this.end = this.bytes.write(text)
    this.bytes[this.end] = LF
  }

  /** Returns where the next row starts. */
  private readRow(start: number): number {
    const { delimiter, quote, bytes, end } = this
    this.innerLines = 0
    for (let at = start; ; at++) {
      while (bytes[at] === SPACE) at++
      let code = bytes[at]
      if (code === quote) {
        at = this.readQuoted(at)
        if (at < 0) return UNFINISHED
        code = bytes[at]
      } else {
        const from = at
        while (code !== delimiter && (code > CR || (code !== LF && code !== CR))) code = bytes[++at]
        if (at === end) return UNFINISHED
        let to = at
        while (to > from && bytes[to - 1] === SPACE) to--
        if (to > from && (mayBeSpace(bytes, from) || mayBeSpace(bytes, to - 1))) return UNUSUAL
        this.block.addUtf8(this.view, from, to)
      }
      if (code === delimiter) continue
      if (code === CR) return at + 1 < end && bytes[at + 1] === LF ? at + 2 : at + 1
      return code === LF ? at + 1 : UNUSUAL
    }
  }

  /** Returns where the cell ends, or `UNFINISHED`. */
  private readQuoted(start: number): number {
    const { quote, bytes, end, block } = this
    let hasDoubled = false
    let at = start + 1
    for (; ; at++) {
      let code = bytes[at]
      while (code !== quote && code > CR) code = bytes[++at]
      if (at + 1 >= end) return UNFINISHED
      if (code === quote) {
        if (bytes[at + 1] !== quote) break
        hasDoubled = true
        at++
      } else if (code === LF || (code === CR && bytes[at + 1] !== LF)) this.innerLines++
    }
    block.hasLineEnds ||= this.innerLines > 0
    const mark = String.fromCharCode(quote)
    if (hasDoubled)
      block.addText(
        bytes
          .toString('utf8', start + 1, at)
          .split(mark + mark)
          .join(mark),
      )
    else block.addUtf8(this.view, start + 1, at)
    return at + 1
  }
}

/** Whether csv-parse might trim the character that has this byte. */
function mayBeSpace(bytes: Buffer, at: number): boolean {
  if (bytes[at] < 128) return bytes[at] < SPACE
  let start = at
  while (bytes[start] < 0xc0) start--
  const [lead, second] = [bytes[start], bytes[start + 1] & 63]
  if (lead >= 0xf0) return false
  const code = lead < 0xe0 ? ((lead & 31) << 6) | second : ((lead & 15) << 12) | (second << 6) | (bytes[start + 2] & 63)
  return /[\s\x85]/.test(String.fromCharCode(code))
}
