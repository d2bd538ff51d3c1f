import { limitOf } from '../../../model/limits.js'
import type { CellBlock } from '../../import/cell-block.js'
import { VarveError } from '../../index.js'
import { quote } from '../core/errors.js'
import type { ColumnType } from '../core/options.js'
import type { ReadContext } from '../core/reader.js'
import { asText, type Converter, converter } from '../records/convert.js'
import { columnType, type Field } from '../records/fields.js'
import { asHeld } from '../records/keys.js'
import type { TypeGuess } from './type-guess.js'

/** A tempid as an export writes it. */
export const TEMPID = /^_:\w+$/
const LIST_OF_NUMBERS = /^\d+,\d/
const APOSTROPHE = 39
const LARGEST_VALUE = limitOf('valueSize')

/** What a format says of a column, where the options and the schema say nothing. */
export interface ColumnHint {
  readonly type?: ColumnType
  readonly separator?: string
  /** Whether the cells are text even where they look like numbers or booleans. They may still be dates. */
  readonly isText?: boolean
  /** Turns a value of the format's type into a spelling that is read. */
  readonly respell?: (text: string) => string
}

/** A column of text: what its cells show of their type, and then how to read them. */
export class TextColumn {
  /** What sets apart the values in one cell, if it holds several. */
  readonly separator: string | undefined
  /** Set once the type is settled, unless the column is empty. It reads one value. */
  convert: Converter | undefined
  /** Whether every cell is a tempid as an export writes them. */
  hasOnlyTempids = false
  /** Whether a cell of text is read as its offset in the block. A table may set it if `isPlainText`. */
  staysEncoded = false

  constructor(
    readonly field: Field,
    readonly guess: TypeGuess,
    private readonly context: ReadContext,
    readonly hint: ColumnHint = {},
  ) {
    this.separator = field.separator ?? hint.separator
  }

  /** Whether each cell's value is its text. */
  get isPlainText(): boolean {
    return this.convert === asText && !this.separator
  }

  /** As `observe`, if the bytes of a cell that is not empty are enough. Returns whether they were. */
  observeBytes(block: CellBlock, cell: number): boolean {
    const { guess } = this
    if (this.separator || this.hasOnlyTempids) return false
    if (guess.isText) return guess.observeWord(block.firstByte(cell))
    const number = block.naturalNumber(cell)
    return number >= 0 && guess.observeInteger(number)
  }

  /** As `read`, if the bytes of a cell are enough. Otherwise returns undefined. */
  readBytes(block: CellBlock, cell: number): number | undefined {
    // An apostrophe may guard a formula.
    if (this.staysEncoded)
      return block.firstByte(cell) !== APOSTROPHE && block.byteLength(cell) <= LARGEST_VALUE ? cell : undefined
    const number = this.convert?.keepsIntegers && !this.separator ? block.naturalNumber(cell) : -1
    return number >= 0 ? number : undefined
  }

  /** Takes a cell that is trimmed and not empty. */
  observe(text: string, line: number): void {
    if (this.separator) for (const item of this.itemsOf(text)) this.guess.observe(item, line)
    else this.guess.observe(text, line)
    this.hasOnlyTempids &&= TEMPID.test(text)
  }

  /** Returns the value of a cell that is not empty. Several values are a set, and several refs an array of keys. */
  read(text: string): unknown {
    const { convert } = this
    if (!convert || !this.separator) return convert?.(text)
    const values = this.itemsOf(text).flatMap((item) => convert(item) ?? [])
    if (values.length === 0 || this.field.target) return values.length ? values : undefined
    const distinct = new Set(values)
    if (this.hint.separator && distinct.size < values.length) {
      const problem = `A list in ${quote(this.field.name)} repeats a value, and several values keep neither repeats nor order.`
      this.context.warn(`${problem} To keep it whole, take the [] off its header and call it a string.`)
    }
    return distinct
  }

  /** Settles how a column that is no ref is read. `neighbours` are the guesses of the other columns. */
  settle(isKey: boolean, neighbours: readonly TypeGuess[]): void {
    const { field, guess, context } = this
    const type = field.type ?? this.typeOf(isKey, neighbours)
    const read = converter(field.name, type, guess.notation)
    const respell = type === this.hint.type && this.hint.respell
    const convert: Converter = respell ? (text) => read(respell(text)) : read
    const held = isKey && !field.type ? asHeld(context.db, field.attribute) : undefined
    this.convert = held ? (text) => held(convert(text)) : convert
  }

  /** Settles how the keys in a column of refs are read: as a given type, or as a column of this file is, if any. */
  settleRefs(targetType: ColumnType | undefined, local: Converter | undefined): void {
    const { field, guess, context } = this
    const target = field.target as string
    const type = field.type ?? (local ? undefined : targetType)
    const own = converter(field.name, type ?? guess.verdict(true).type, type && guess.notation)
    const held = type ? undefined : asHeld(context.db, target)
    const convert: Converter = type ? own : (local ?? (held ? (text: string) => held(own(text)) : own))
    const guarded: Converter = (text) => {
      try {
        if (!field.type && LIST_OF_NUMBERS.test(text) && typeof convert(text) === 'number') this.warnOfList(text)
        return convert(text)
      } catch (error) {
        if (!(error instanceof VarveError && error.code === 'TYPE_MISMATCH')) throw error
        return this.unreadableKey(text, target)
      }
    }
    guarded.keepsIntegers = convert.keepsIntegers
    this.convert = convert === asText ? convert : guarded
  }

  /** A key that its attribute's type can't hold finds no entity. */
  private unreadableKey(text: string, target: string): unknown {
    const { field, context } = this
    const { missing } = context.options
    if (missing === 'create') return text
    if (missing === 'skip') return void context.dangling.add(target, text)
    const remedy = 'If it stands for no value give it in the option nulls, and if it is several give the option split.'
    const message = `${quote(text)} in ${quote(field.name)} can't be a value of ${target}, so it finds no entity. ${remedy}`
    throw new VarveError('TYPE_MISMATCH', message, { column: field.name, value: text })
  }

  private warnOfList(text: string): void {
    const { name } = this.field
    const message = `${quote(text)} in ${quote(name)} was read as one number. If it is several refs, give the option split.`
    this.context.warn(message, `list ${name}`)
  }

  private itemsOf(text: string): string[] {
    const { nulls } = this.context.options
    return text
      .split(this.separator as string)
      .map((item) => item.trim())
      .filter((item) => item !== '' && !nulls?.includes(item))
  }

  /** The stored attribute's type, unless that is inferred and the cells need it to widen, or else the hint or the guess. */
  private typeOf(isKey: boolean, neighbours: readonly TypeGuess[]): ColumnType {
    const { field, guess, hint } = this
    if (this.hasOnlyTempids || field.attribute === ':db/id') return 'ref'
    const stored = columnType(field.stored)
    const mayWiden = field.stored?.inferred && ['long', 'double', 'bigint', 'boolean', 'instant'].includes(stored ?? '')
    if (stored && !mayWiden) return stored
    if (hint.type) return hint.type
    const { type, doubt } = guess.verdict(isKey, neighbours)
    if (hint.isText && !guess.fitsDate) {
      // Whole numbers that are stored as text are usually codes, but fractions seldom are.
      const problem = `The column ${quote(field.name)} has numbers that are stored as text, and they stay text.`
      if (type.startsWith('decimal') && guess.hasFraction)
        this.context.warn(`${problem} To read them as numbers, give the option types double for it.`)
      return 'string'
    }
    if (stored === 'boolean' && guess.fitsBoolean) return stored
    if (doubt) this.context.warn(`The column ${quote(field.name)} ${doubt}`)
    return type
  }
}
