import type { CellBlock } from '../../import/cell-block.js'
import { ColumnBatch } from '../../import/column-batch.js'
import type { EncodedTexts } from '../../import/encoded-texts.js'
import type { TxForm } from '../../index.js'
import type { Batch, ReadContext } from '../core/reader.js'
import { Fields, missingKey } from '../records/fields.js'
import { Subject } from '../records/subject.js'
import { warnOfOtherKey, warnOfSharedKey } from '../records/upsert-warnings.js'
import type { TextColumn } from './column.js'
import { isNumeric } from './rows.js'
import { type Heading, Table } from './table.js'

/** A table whose rows are entities. */
export class EntityTable extends Table {
  protected readonly columns: TextColumn[]
  private readonly fields: Fields
  private readonly subject: Subject | undefined
  private readonly keyColumn: number
  /** The name of each row of the batch that is being read, if the option `subject` is given. */
  private subjects: string[] = []

  constructor(heading: Heading, context: ReadContext) {
    super(heading, context)
    const { subject } = context.options
    this.fields = new Fields(context)
    this.columns = this.names.map((_, i) => this.newColumn(this.fields, i))
    if (heading.names.includes('db/id')) for (const column of this.columns) column.hasOnlyTempids = true
    this.fields.checkNamed()
    this.keyColumn = this.columns.findIndex(({ field }) => this.fields.isKey(field))
    this.subject = subject === undefined ? undefined : new Subject(subject, context)
    for (const name of this.subject?.fields ?? []) this.fields.require(name, 'subject')
    if (heading.line && heading.names.every((name) => name === '' || isNumeric(name))) {
      const remedy = 'If the file has no header, give the option columns, or for an edge list the option edges.'
      context.warn(`Line ${heading.line} was taken for the column names, though it has only numbers. ${remedy}`)
    }
  }

  protected settleColumns(): TxForm[] {
    const { fields, columns, context } = this
    const declarations = this.settleFields(columns, fields)
    const key = columns[this.keyColumn]
    const used = columns.filter(({ convert }) => convert)
    // Cells that the table itself reads, or that another column may stand in for, have to be strings.
    const attributes = used.map(({ field }) => field.attribute)
    const hasRepeats = new Set(attributes).size < attributes.length
    for (const column of used)
      column.staysEncoded = column.isPlainText && !hasRepeats && column.field.attribute !== ':db/id'
    const hasIds = this.subject || used.some(({ field }) => field.attribute === ':db/id')
    if (!key && !hasIds)
      warnOfOtherKey(
        context,
        used.map(({ field }) => field),
      )
    if (!key?.convert) return declarations
    if (!hasIds)
      warnOfSharedKey(
        context,
        key.field.attribute,
        used.flatMap(({ field, separator }) => (separator ? [] : field)),
      )
    return [...fields.keyDeclaration(), ...declarations]
  }

  protected override readRow(block: CellBlock, row: number, values: unknown[][], place: number): void {
    const { columns, keyColumn, subject } = this
    super.readRow(block, row, values, place)
    if (keyColumn >= 0 && values[keyColumn][place] === undefined) {
      this.context.warn(...missingKey(columns[keyColumn].field.name, `on line ${block.lines[row]}`))
    }
    if (subject) this.subjects[place] = subject.name((name) => this.textOf(block.text(row, this.indexOf(name)).trim()))
  }

  protected *batches(values: unknown[][], lines: number[], texts: EncodedTexts): Generator<Batch> {
    const all = this.batchColumns(this.columns, values, texts)
    const isReplaced = (attribute: string): boolean =>
      attribute === ':db/id' || (!!this.subject && attribute === ':igraph/kwi')
    const columns = all.filter(({ attribute }) => !isReplaced(attribute))
    if (this.subject) columns.push({ attribute: ':igraph/kwi', cells: this.subjects })
    this.subjects = []
    const ids = all.find(({ attribute }) => attribute === ':db/id')
    yield { forms: new ColumnBatch(lines.length, columns, ids), lines }
  }

  private indexOf(name: string): number {
    const found = this.fields.find(name)
    return this.columns.findIndex(({ field }) => field === found)
  }
}
