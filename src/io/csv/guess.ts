// Finds a type that fits every cell of a column, and says so where the cells leave it open.
import { quote } from '../errors.js'
import type { ColumnType } from '../options.js'
import { type Habits, readBoolean } from '../records/convert.js'
import { readDate } from '../records/dates.js'
import { isTooPrecise, numeral } from '../records/numbers.js'

/** The ways to read a cell. Each gives undefined for one that does not fit, and else a primitive to compare. */
const READINGS = {
  boolean: readBoolean,
  'decimal-point': (text) => numeral(text, '.'),
  'decimal-comma': (text) => numeral(text, ','),
  'date-dmy': (text) => readDate(text, 'dmy')?.getTime(),
  'date-mdy': (text) => readDate(text, 'mdy')?.getTime(),
} satisfies Partial<Record<ColumnType, (text: string) => unknown>>

type Reading = keyof typeof READINGS

interface Cell {
  readonly text: string
  readonly line: number
}

const LOOKS_TYPED = /^[-−+(]?[$€£]?\d[\d.,:/ TZ+-]*[)%]?$/
const LOOKS_LIKE_CODE = /^(0\d|\+[\d -]{5})[\d -]*$/

/** What some cell may show. Each is looked for only while its kind of reading stands. */
const SIGNS = {
  boolean: { word: /^(true|false|yes)$/i, truth: /^[ty]$/i, falsity: /^[fn]$/i },
  decimal: { fraction: /[.,]|e[-+]/i, exponent: /e/i, comma: /,/, points: /\..*\./ },
  date: { microseconds: /:\d\d[.,]\d{3}0*[1-9]/ },
}
const SIGNS_OF = Object.fromEntries(
  Object.keys(READINGS).map((name) => [name, Object.entries(SIGNS[name.split('-')[0] as keyof typeof SIGNS])]),
)

export interface Verdict {
  readonly type: ColumnType
  readonly warning?: string
}

export class Guess {
  /** Those that fit every cell so far. Two at most outlast the first cell. */
  private readings = Object.keys(READINGS) as Reading[]
  private readonly signs = new Map<string, Cell>()
  private cells = 0
  private lookalikes = 0
  /** The cell that no reading fitted. */
  private misfit: Cell | undefined
  /** The first cell that two readings made different values of. */
  private ambiguous: Cell | undefined
  private isPrecise = false

  constructor(private readonly delimiter: string) {}

  get isEmpty(): boolean {
    return this.cells === 0
  }

  get fitsBoolean(): boolean {
    return this.readings.includes('boolean')
  }

  /** What the cells show of how they are written, for when the type is given. */
  get habits(): Habits {
    const reading = this.settled()
    return {
      mark: reading === 'decimal-comma' ? ',' : reading === 'decimal-point' ? '.' : undefined,
      order: reading === 'date-dmy' ? 'dmy' : reading === 'date-mdy' ? 'mdy' : undefined,
    }
  }

  /** Takes a cell that is trimmed and not empty. */
  observe(text: string, line: number): void {
    this.cells++
    if (this.misfit) {
      if (text.length < 40 && LOOKS_TYPED.test(text)) this.lookalikes++
      return
    }
    const values = this.readings.map((reading) => READINGS[reading](text))
    if (values.includes(undefined)) this.readings = this.readings.filter((_, i) => values[i] !== undefined)
    const [value, other = value] = values.filter((value) => value !== undefined)
    if (value === undefined) {
      this.misfit = { text, line }
      if (text.length < 40 && LOOKS_TYPED.test(text)) this.lookalikes++
      return
    }
    this.lookalikes++
    if (value !== other) this.ambiguous ??= { text, line }
    if (typeof value === 'string') this.isPrecise ||= isTooPrecise(value)
    for (const [sign, pattern] of SIGNS_OF[this.readings[0]]) {
      if (!this.signs.has(sign) && pattern.test(text)) this.signs.set(sign, { text, line })
    }
  }

  verdict(column: string): Verdict {
    const { misfit, signs } = this
    const say = (what: string, { text, line }: Cell, why: string, choices: string): string =>
      `The column ${quote(column)} ${what}, since ${quote(text)} on line ${line} ${why}. ${choices}`
    const text = (cell: Cell, why: string, types: string): Verdict => ({
      type: 'string',
      warning: say('stays text', cell, why, `To settle it, give the option types ${types} for it.`),
    })
    if (misfit) {
      if (this.lookalikes * 2 <= this.cells || LOOKS_LIKE_CODE.test(misfit.text)) return { type: 'string' }
      return {
        type: 'string',
        warning: say(
          'stays text',
          misfit,
          'is no plain number, date or boolean',
          'Mend or empty such cells, or give the option types string for it.',
        ),
      }
    }
    const type = this.settled()
    if (!type) return text(this.ambiguous as Cell, 'can be read in two ways', this.readings.join(' or '))
    // Alone, "NO" may be Norway, and "F" a grade.
    if (type === 'boolean') return { type: signs.has('word') || signs.size === 2 ? type : 'string' }
    const [exponent, points, comma] = ['exponent', 'points', 'comma'].map((sign) => signs.get(sign))
    if (exponent && !signs.has('fraction')) return text(exponent, 'may be a code', 'double')
    if (type === 'decimal-comma' && this.delimiter !== ';') {
      if (!comma) return text(points ?? (signs.get('fraction') as Cell), 'may be a code', type)
      const warning = say(
        'is numbers',
        comma,
        'seems to have a decimal comma',
        'If not, give the option types string for it.',
      )
      return { type: this.isPrecise ? 'bigdec' : type, warning }
    }
    const precise = signs.get('microseconds')
    const remedy = 'To keep them, give the option types string for it.'
    const warning = precise && say('loses digits', precise, 'is finer than a millisecond', remedy)
    return { type: this.isPrecise ? 'bigdec' : type, warning }
  }

  /** The one reading that the cells allow, or the first of two that agree on them all. */
  private settled(): Reading | undefined {
    const [first, second] = this.readings
    if (!second || !this.ambiguous) return first
    // Points separate thousands only where commas mark decimals, and there semicolons separate cells.
    return first === 'decimal-point' && !this.signs.has('comma') && this.delimiter !== ';' ? first : undefined
  }
}
