import { CellBlock } from '../../import/cell-block.js'
import type { TxForm } from '../../index.js'
import { quote } from '../core/errors.js'
import type { Batch, ReadContext } from '../core/reader.js'
import { checkEnds, SAMPLED_EDGES } from '../edges/doubts.js'
import { EdgeWriter, endKeys, missingEnd, propertyContext, propertyName } from '../edges/edge-writer.js'
import { endsAmong, oneForEachPair } from '../edges/ends.js'
import { asText, type Converter, converter } from '../records/convert.js'
import { Fields } from '../records/fields.js'
import { asStoredKey } from '../records/keys.js'
import { toNumber } from '../records/numbers.js'
import type { TextColumn } from './column.js'
import type { IntegerPairs } from './integer-pairs.js'
import { type Heading, Table } from './table.js'

const RESPELLED_INTEGER = /^-?\d+(\.0+|(\.\d+)?e\+\d+|([,.\s]\d{3})+)$/i

const asNumber: Converter = Object.assign((text: string) => toNumber(text), { keepsIntegers: true })

/** A table whose rows are edges. */
export class EdgeTable extends Table {
  protected readonly columns: TextColumn[]
  private readonly fields: Fields
  private readonly ends: [from: number, to: number]
  /** The places of the other columns. */
  private readonly others: number[]
  private readonly writer: EdgeWriter
  /** The unique attribute of each end. */
  private readonly keys: string[]
  private readonly sample: string[][] = []
  private areEntities = false

  constructor(heading: Heading, context: ReadContext) {
    super(heading, context)
    const label = String(context.options.edges)
    this.fields = new Fields(propertyContext(context, label))
    this.ends = endsAmong(heading.names[0] === '' ? this.names.with(0, '') : this.names, context.options)
    this.keys = endKeys(
      context,
      this.ends.map((end) => this.fields.get(this.names[end])),
    )
    this.writer = new EdgeWriter(context, label, this.keys)
    // One node may be at either end, so both are read in one way.
    const guess = this.keys[0] === this.keys[1] ? this.newGuess() : undefined
    this.columns = this.names.map((name, i) =>
      this.ends.includes(i)
        ? this.newColumn(this.fields, i, name, guess)
        : this.newColumn(this.fields, i, propertyName(name, context)),
    )
    this.others = [...this.names.keys()].filter((i) => !this.ends.includes(i))
    this.fields.checkNamed()
  }

  get takesIntegerPairs(): boolean {
    const { columns, context } = this
    return columns.length === 2 && !context.options.nulls && columns.every(({ separator }) => !separator)
  }

  override observe(block: CellBlock, row: number): boolean {
    const isData = super.observe(block, row)
    if (isData && this.sample.length < SAMPLED_EDGES) this.sample.push(block.row(row).cells)
    return isData
  }

  convertPairs({ firstLine, columns, length }: IntegerPairs): Iterable<Batch> {
    const lines = new Float64Array(length)
    for (let i = 0; i < length; i++) lines[i] = firstLine + i
    const [from, to] = this.ends.map((end) => columns[end])
    if (this.columns.every(({ convert }) => convert?.keepsIntegers)) return this.writer.batches({ from, to, lines })
    const rows = Array.from(lines, (line, i) => ({ cells: columns.map((cells) => String(cells[i])), line }))
    return this.convert(CellBlock.of(rows))
  }

  protected settleColumns(): TxForm[] {
    const { columns, others, heading, ends, names } = this
    checkEnds({ names, line: heading.line, rows: this.sample, ends }, this.context)
    for (const [i, end] of ends.entries()) columns[end].convert = this.keyConverter(columns[end], this.keys[i])
    this.areEntities = others.some((i) => !columns[i].guess.isEmpty || (heading.line && heading.names[i] !== ''))
    const types = this.settleFields(
      others.map((i) => columns[i]),
      this.fields,
    )
    return [...this.writer.keyDeclarations(), ...this.writer.declarations(this.areEntities), ...types]
  }

  protected override readRow(block: CellBlock, row: number, values: unknown[][], place: number): void {
    super.readRow(block, row, values, place)
    for (const end of this.ends)
      if (values[end][place] === undefined) throw missingEnd(this.names[end], block.lines[row])
  }

  protected batches(values: unknown[][], lines: number[]): Iterable<Batch> {
    const { ends, others } = this
    const hasLists = ends.some((end) => this.columns[end].separator)
    const rows = hasLists ? oneForEachPair(values, lines, ends) : { values, lines }
    const columns = this.areEntities
      ? this.batchColumns(
          others.map((i) => this.columns[i]),
          others.map((i) => rows.values[i]),
        )
      : undefined
    return this.writer.batches({ from: rows.values[ends[0]], to: rows.values[ends[1]], lines: rows.lines, columns })
  }

  /** Keys are numbers only if all of them are written exactly as numbers are, so no two spellings become one node. */
  private keyConverter({ field, guess }: TextColumn, key: string): Converter {
    const alike = this.ends.map((end) => this.columns[end]).filter((column) => column.guess === guess)
    const type = field.type ?? alike.map((column) => column.field.type).find(Boolean)
    if (type) return converter(field.name, type, guess.notation)
    const read: Converter = guess.hasOnlyExactNumbers ? asNumber : asText
    const { db, warn } = this.context
    const doubt = guess.isText ? guess.verdict().doubt : undefined
    if (doubt) warn(`The key of every node ${doubt}`)
    else if (!guess.isText && read !== asNumber) this.warnOfRespelled(field.name, key)
    if (read === asNumber && db.attribute(key)?.type === 'long') return read
    const stored = asStoredKey(db, key, field.name)
    return stored ? (text) => stored(read(text)) : read
  }

  /** NumPy, pandas, R and spreadsheets may write the key 100000 as `100000.0`, `1e+05` or `100,000`. */
  private warnOfRespelled(column: string, key: string): void {
    const { db, warn } = this.context
    // A stored integer is found by the first of those spellings.
    const plain = db.attribute(key)?.type === 'long' ? /^-?\d+(\.0+)?$/ : /^-?\d+$/
    const others = this.sample.flatMap((row) => this.ends.map((end) => row[end])).filter((text) => !plain.test(text))
    if (others.length === 0 || !others.every((text) => RESPELLED_INTEGER.test(text))) return
    const problem = `The key of every node stays text, since ${quote(others[0])} is not written as a plain integer.`
    warn(`${problem} To read the keys as numbers, give the option types long for ${quote(column)}.`, 'respelled keys')
  }
}
