// Finds a type that fits every cell of a column, and says so where the cells leave it open.
import { looksNull, quote } from '../core/errors.js'
import type { ColumnType } from '../core/options.js'
import { type Notation, readBoolean } from '../records/convert.js'
import { readDate } from '../records/dates.js'
import { exactNumber, isTooPrecise, numeral } from '../records/numbers.js'

/** The ways that a cell may be written. Each reader returns undefined for one that does not fit, and else a primitive to compare. */
const NOTATIONS = {
  boolean: readBoolean,
  'decimal-point': (text) => numeral(text, '.'),
  'decimal-comma': (text) => numeral(text, ','),
  'date-dmy': (text) => readDate(text, 'dmy')?.getTime(),
  'date-mdy': (text) => readDate(text, 'mdy')?.getTime(),
} satisfies Partial<Record<ColumnType, (text: string) => unknown>>

type NotationName = keyof typeof NOTATIONS

interface Cell {
  readonly text: string
  readonly line: number
}

interface Range {
  readonly least: number
  readonly greatest: number
}

const LOOKS_TYPED = /^[-−+(]?[$€£]?\d[\d.,:/ TZ+-]*[)%]?$/
/** No digit, sign or bracket that starts a number comes after this in ASCII. */
const LAST_SIGN = '9'.charCodeAt(0)
const LOOKS_LIKE_CODE = /^(0\d|\+[\d -]{5})[\d -]*$/

/** What some cell may show. Each is looked for only while its kind of notation stands. */
const SIGNS = {
  boolean: { word: /^(true|false|yes)$/i, truth: /^[ty]$/i, falsity: /^[fn]$/i },
  decimal: { fraction: /[.,]|e[-+]/i, exponent: /e/i, comma: /,/ },
  date: { microseconds: /:\d\d[.,]\d{3}0*[1-9]/ },
}
const SIGNS_OF = Object.fromEntries(
  Object.keys(NOTATIONS).map((name) => [name, Object.entries(SIGNS[name.split('-')[0] as keyof typeof SIGNS])]),
)

const SHORT_INTEGER = /^(?:0|[1-9]\d{0,14})$/

const SPLIT = 'If such a cell is several values, give the option split.'
const KEEP_TEXT = 'To keep the text, give the option types string for it.'

export interface InferredType {
  readonly type: ColumnType
  /** What to warn of, as a sentence that lacks only the column. */
  readonly doubt?: string
}

export class TypeGuess {
  /** Those that fit every cell so far. Two at most outlast the first cell. */
  private notations = Object.keys(NOTATIONS) as NotationName[]
  private readonly signs = new Map<string, Cell>()
  private cells = 0
  private lookalikes = 0
  /** The cell that no notation fitted. */
  private misfit: Cell | undefined
  /** The first cell that two notations made different values of. */
  private ambiguous: Cell | undefined
  private isPrecise = false
  /** Whether some cell is not the way in which a number is written again. */
  private isRespelled = false
  /** The range of the short integers among the cells. */
  private least = Infinity
  private greatest = -Infinity
  /** What the cells such as `102,103` would hold as lists. It is null once one of them can only be a number. */
  private lists: (Range & { first: Cell }) | null | undefined

  constructor(private readonly delimiter: string) {}

  get isEmpty(): boolean {
    return this.cells === 0
  }

  get isText(): boolean {
    return this.misfit !== undefined
  }

  /** Whether each cell is a number that would be written again as it stands. */
  get hasOnlyExactNumbers(): boolean {
    return !this.isRespelled
  }

  get hasFraction(): boolean {
    return this.signs.has('fraction')
  }

  get fitsDate(): boolean {
    return this.notations.some((notation) => notation.startsWith('date'))
  }

  get fitsBoolean(): boolean {
    return this.notations.includes('boolean')
  }

  /** What the cells show of how they are written, for when the type is given. */
  get notation(): Notation {
    const notation = this.settled()
    return {
      mark: notation === 'decimal-comma' ? ',' : notation === 'decimal-point' ? '.' : undefined,
      order: notation === 'date-dmy' ? 'dmy' : notation === 'date-mdy' ? 'mdy' : undefined,
    }
  }

  /** Takes a cell that is trimmed and not empty. */
  observe(text: string, line: number): void {
    if (this.observeWord(text.charCodeAt(0))) return
    const isInteger = SHORT_INTEGER.test(text)
    if (isInteger && this.observeInteger(Number(text))) return
    this.cells++
    if (isInteger) this.noteInteger(Number(text))
    else this.isRespelled ||= exactNumber(text) === undefined
    if (!this.misfit && text.includes(',')) this.noteList(text, line)
    if (!this.misfit && !this.narrow(text, line)) this.misfit = { text, line }
    if (!this.misfit || (text.length < 40 && LOOKS_TYPED.test(text))) this.lookalikes++
  }

  /** In a column that is already text, a word tells nothing new. Takes a cell by its first character, if it is one. */
  observeWord(first: number): boolean {
    if (!this.misfit || !this.isRespelled || first <= LAST_SIGN || first >= 128) return false
    this.cells++
    return true
  }

  /** Once one short integer has left only the decimal notations, another tells only its size. Takes one, if so. */
  observeInteger(value: number): boolean {
    if (this.least === Infinity || this.misfit) return false
    this.noteInteger(value)
    this.cells++
    this.lookalikes++
    return true
  }

  /** Two spellings of a key are two keys. `neighbours` are the guesses of the table's columns. */
  verdict(isKey = false, neighbours: readonly TypeGuess[] = []): InferredType {
    const { misfit, signs } = this
    if (isKey && this.isRespelled && this.notations[0]?.startsWith('decimal')) return { type: 'string' }
    if (misfit) {
      const isPlainlyText = this.lookalikes * 2 <= this.cells || LOOKS_LIKE_CODE.test(misfit.text)
      if (isPlainlyText) return { type: 'string' }
      const other = looksNull(misfit.text)
        ? 'give them in the option nulls, '
        : /\d[,;| ]+\d/.test(misfit.text)
          ? 'give the option split, '
          : ''
      const remedy = `Correct or empty such cells, ${other}or give the option types string for it.`
      return {
        type: 'string',
        doubt: `stays text, since ${shown(misfit)} is no plain number, date or boolean. ${remedy}`,
      }
    }
    const type = this.settled()
    if (!type) {
      const { doubt } = unsettled(this.ambiguous as Cell, 'can be read in two ways', this.notations.join(' or '))
      return { type: 'string', doubt: this.lists ? `${doubt} ${SPLIT}` : doubt }
    }
    // Alone, "NO" may be Norway, and "F" a grade.
    if (type === 'boolean') return { type: signs.has('word') || signs.size === 2 ? type : 'string' }
    if (type === 'decimal-point' || type === 'decimal-comma') return this.numbers(type, neighbours)
    const finer = signs.get('microseconds')
    return { type, doubt: finer && `loses digits, since ${shown(finer)} is finer than a millisecond. ${KEEP_TEXT}` }
  }

  /** Drops the notations that a cell does not fit, and returns whether any is left. */
  private narrow(text: string, line: number): boolean {
    const values = this.notations.map((notation) => NOTATIONS[notation](text))
    if (values.includes(undefined)) this.notations = this.notations.filter((_, i) => values[i] !== undefined)
    const [value, other = value] = values.filter((value) => value !== undefined)
    if (value === undefined) return false
    if (value !== other) this.ambiguous ??= { text, line }
    if (typeof value === 'string') this.isPrecise ||= isTooPrecise(value)
    for (const [sign, pattern] of SIGNS_OF[this.notations[0]]) {
      if (!this.signs.has(sign) && pattern.test(text)) this.signs.set(sign, { text, line })
    }
    return true
  }

  /** `12E3` and `10.100.200` are as often codes as numbers, and `"1,2"` between commas may be a list. */
  private numbers(notation: NotationName, neighbours: readonly TypeGuess[]): InferredType {
    const [exponent, fraction, comma] = ['exponent', 'fraction', 'comma'].map((sign) => this.signs.get(sign))
    const type = this.isPrecise ? 'bigdec' : notation
    if (exponent && !fraction) return unsettled(exponent, 'may be a code', 'double')
    if (
      notation === 'decimal-point' &&
      this.lists &&
      mayBeIds(
        this.lists,
        neighbours.map((guess) => guess.range),
      )
    ) {
      return { type, doubt: `has ${shown(this.lists.first)}, which was read as one number. ${SPLIT}` }
    }
    if (notation === 'decimal-point' || this.delimiter === ';') return { type }
    if (!comma) return unsettled(fraction as Cell, 'may be a code', notation)
    return { type, doubt: `is numbers, since ${shown(comma)} seems to have a decimal comma. ${SPLIT} ${KEEP_TEXT}` }
  }

  /** The range of a column that has nothing but numbers. */
  private get range(): Range {
    return this.isRespelled ? { least: Infinity, greatest: -Infinity } : { least: this.least, greatest: this.greatest }
  }

  private noteInteger(value: number): void {
    if (value < this.least) this.least = value
    if (value > this.greatest) this.greatest = value
  }

  private noteList(text: string, line: number): void {
    if (this.lists === null) return
    if (!/^[1-9]\d*(,[1-9]\d*){1,99}$/.test(text)) this.lists = null
    else {
      const items = text.split(',').map(Number)
      const { first, least, greatest } = this.lists ?? { first: { text, line }, least: Infinity, greatest: 0 }
      this.lists = { first, least: Math.min(least, ...items), greatest: Math.max(greatest, ...items) }
    }
  }

  /** The one notation that the cells allow, or the first of two that agree on them all. */
  private settled(): NotationName | undefined {
    const [first, second] = this.notations
    if (!second || !this.ambiguous) return first
    // Points separate thousands only where commas mark decimals, and there semicolons separate cells.
    return first === 'decimal-point' && !this.signs.has('comma') && this.delimiter !== ';' ? first : undefined
  }
}

/** Groups of digits may be ids if they are all of one length, or if another column has such numbers. */
function mayBeIds({ least, greatest }: Range, columns: Range[]): boolean {
  return least >= 100 || columns.some((column) => column.least <= least && greatest <= column.greatest)
}

function shown({ text, line }: Cell): string {
  return `${quote(text)} on line ${line}`
}

function unsettled(cell: Cell, why: string, types: string): InferredType {
  const doubt = `stays text, since ${shown(cell)} ${why}. To settle it, give the option types ${types} for it.`
  return { type: 'string', doubt }
}
