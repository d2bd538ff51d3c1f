// The CSV of `neo4j-admin import`, whose header says what each column is: `personId:ID(Person)`, `tags:string[]`, `:TYPE`.

import type { CellBlock } from '../../import/cell-block.js'
import { type Column, ColumnBatch } from '../../import/column-batch.js'
import { kw, type TxForm, VarveError } from '../../index.js'
import { quote, syntaxError } from '../core/errors.js'
import type { ColumnType } from '../core/options.js'
import type { Batch, ReadContext } from '../core/reader.js'
import {
  DEFAULT_EDGE,
  EdgeWriter,
  identityDeclaration,
  missingEnd,
  nodeKeyOf,
  propertyContext,
  propertyName,
} from '../edges/edge-writer.js'
import type { Converter } from '../records/convert.js'
import { Fields } from '../records/fields.js'
import { asStoredKey } from '../records/keys.js'
import { inUtc } from '../records/time-zone.js'
import { warnOfSharedKey } from '../records/upsert-warnings.js'
import type { ColumnHint, TextColumn } from './column.js'
import { type Heading, Table } from './table.js'

const HEADER = /^(?<name>.*?)(?::(?<kind>\w+)(?<list>\[\])?(?:\((?<space>[^)]*)\))?(?<settings>\{.*\})?)?$/s
const ROLES = ['id', 'start_id', 'end_id', 'label', 'type', 'ignore']
const TYPES = new Map<string, ColumnType>([
  ...['byte', 'short', 'int', 'long'].map((kind) => [kind, 'long'] as const),
  ...['float', 'double'].map((kind) => [kind, 'double'] as const),
  ...['date', 'datetime', 'localdatetime'].map((kind) => [kind, 'instant'] as const),
  ...['string', 'char', 'point', 'time', 'localtime', 'duration'].map((kind) => [kind, 'string'] as const),
  ['boolean', 'boolean'],
])

interface Header {
  readonly name: string
  /** One of `ROLES`, or else a type. */
  readonly kind: string
  /** Nodes in different id spaces may have the same id. */
  readonly space: string | undefined
  readonly hint: ColumnHint
}

export function looksLikeNeo4j(names: readonly string[]): boolean {
  return names.some((name) => /:(ID|START_ID|END_ID|LABEL|TYPE)(\([^)]*\))?(\{.*\})?$/.test(name))
}

export function neo4jTable(given: Heading, context: ReadContext): Table {
  const headers = given.names.map((name) => headerOf(name, given.line ?? 1))
  const heading = { ...given, names: headers.map(({ name }) => name), hints: headers.map(({ hint }) => hint) }
  const count = (role: string): number => headers.filter(({ kind }) => kind === role).length
  if (count('start_id') === 1 && count('end_id') === 1) return new Relationships(heading, headers, context)
  if (count('start_id') + count('end_id') === 0 && count('id') <= 1) return new Nodes(heading, headers, context)
  throw syntaxError('The header must have one :ID at most, or else one :START_ID and one :END_ID.', given.line ?? 1)
}

function headerOf(text: string, line: number): Header {
  const { name, kind: written = 'string', list, space, settings = '' } = HEADER.exec(text)?.groups ?? {}
  const kind = written.toLowerCase()
  if (!TYPES.has(kind) && !ROLES.includes(kind))
    throw syntaxError(`The column ${quote(text)} has no type that Neo4j knows.`, line)
  const zone = /timezone\s*:\s*['"]?([^\s,'"}]+)/i.exec(settings)?.[1]
  const hint: ColumnHint = {
    type: TYPES.get(kind) ?? 'string',
    separator: list || kind === 'label' ? ';' : undefined,
    respell: kind === 'datetime' ? (text) => inUtc(text, zone) : undefined,
  }
  return { name: kind === 'label' ? 'labels' : name || (ROLES.includes(kind) ? `:${kind}` : ''), kind, space, hint }
}

/** The unique attribute of an id space, such as `:Person/id`. Ids that are in none have the nodes' key. */
function keyOf({ space }: Header, context: ReadContext): string {
  return space ? `:${space}/id` : nodeKeyOf(context)
}

function idReader(key: string, { name }: Header, { db }: ReadContext): Converter {
  return asStoredKey(db, key, name) ?? ((text) => text)
}

class Nodes extends Table {
  protected readonly columns: TextColumn[]
  private readonly fields: Fields
  private readonly id: number

  constructor(
    heading: Heading,
    private readonly headers: Header[],
    context: ReadContext,
  ) {
    super(heading, context)
    this.fields = new Fields(context)
    this.columns = headers.map((_, i) => this.newColumn(this.fields, i))
    this.id = headers.findIndex(({ kind }) => kind === 'id')
    this.fields.checkNamed()
  }

  protected settleColumns(): TxForm[] {
    const { columns, headers, id, context } = this
    const properties = columns.filter((_, i) => i !== id && headers[i].kind !== 'ignore')
    const forms = [...this.fields.keyDeclaration(), ...this.settleFields(properties, this.fields)]
    if (id < 0) {
      context.warn('The header has no :ID, so no relationship can reach these nodes.')
      return forms
    }
    const key = keyOf(headers[id], context)
    columns[id].convert = idReader(key, headers[id], context)
    warnOfSharedKey(
      context,
      key,
      properties.flatMap(({ field, separator }) => (separator ? [] : field)),
    )
    return [...[...new Set([key, nodeKeyOf(context)])].flatMap((name) => identityDeclaration(context, name)), ...forms]
  }

  protected *batches(values: unknown[][], lines: number[]): Generator<Batch> {
    const { headers, id, context } = this
    const all = this.batchColumns(this.columns, values)
    if (id < 0) return yield { forms: new ColumnBatch(lines.length, all), lines }
    const [key, nodeKey, own] = [keyOf(headers[id], context), nodeKeyOf(context), this.columns[id].field.attribute]
    const isKept = !headers[id].name.startsWith(':') && own !== key && own !== nodeKey
    const columns = all.filter(({ attribute }) => isKept || attribute !== own)
    if (columns.some(({ attribute }) => attribute === nodeKey)) {
      const message = `The column ${nodeKey} is not the :ID, but nodes are identified by it. Give the option nodeKey another name.`
      throw new VarveError('INVALID_VALUE', message, { option: 'nodeKey' })
    }
    if (key !== nodeKey) columns.push(this.freeKeys(values[id], key, nodeKey))
    yield { forms: new ColumnBatch(lines.length, columns, { cells: values[id], key, upserts: true }), lines }
  }

  /** A node of an id space has its id as the nodes' key too, as in any other graph, unless another node has that. */
  private freeKeys(ids: unknown[], key: string, nodeKey: string): Column {
    const { db, warn } = this.context
    const read = asStoredKey(db, nodeKey, nodeKey)
    const holderOf = (attribute: string, value: unknown): number | undefined =>
      db.attribute(attribute) && [...db.datoms('avet', attribute, value)][0]?.e
    const cells = ids.map((id) => {
      const value = id !== undefined && read ? read(id) : id
      const holder = value === undefined ? undefined : holderOf(nodeKey, value)
      if (holder === undefined || holder === holderOf(key, id)) return value
      return void warn(
        `Other nodes already have ids such as ${quote(id)}, so those in this file are found only by ${key}.`,
        key,
      )
    })
    return { attribute: nodeKey, cells }
  }
}

class Relationships extends Table {
  protected readonly columns: TextColumn[]
  private readonly fields: Fields
  private readonly ends: number[]
  /** The place of the column that names each edge's attribute, or -1 if the option `edges` does. */
  private readonly type: number
  private readonly properties: number[]
  private readonly writers = new Map<string, { writer: EdgeWriter; fields: Fields }>()

  constructor(
    heading: Heading,
    private readonly headers: Header[],
    context: ReadContext,
  ) {
    super(heading, context)
    const placeOf = (role: string): number => headers.findIndex(({ kind }) => kind === role)
    this.ends = ['start_id', 'end_id'].map(placeOf)
    this.type = context.options.edges === undefined ? placeOf('type') : -1
    this.properties = [...headers.keys()].filter(
      (i) => !this.ends.includes(i) && i !== this.type && headers[i].kind !== 'ignore',
    )
    this.fields = new Fields(propertyContext(context, String(context.options.edges ?? DEFAULT_EDGE)))
    this.columns = this.names.map((name, i) =>
      this.newColumn(this.fields, i, this.properties.includes(i) ? propertyName(name, context) : name),
    )
    this.fields.checkNamed()
  }

  protected settleColumns(): TxForm[] {
    const { columns, headers, context } = this
    for (const end of this.ends) columns[end].convert = idReader(keyOf(headers[end], context), headers[end], context)
    if (this.type >= 0) columns[this.type].convert = (text) => kw(text).name
    // Each type of edge has attributes of its own, which are declared when it is first met.
    this.settleFields(
      this.properties.map((i) => columns[i]),
      this.fields,
    )
    return [...new Set(this.nodeKeys)].flatMap((key) => identityDeclaration(context, key))
  }

  protected override readRow(block: CellBlock, row: number, values: unknown[][], place: number): void {
    super.readRow(block, row, values, place)
    for (const end of this.ends)
      if (values[end][place] === undefined) throw missingEnd(this.names[end].toUpperCase(), block.lines[row])
  }

  protected *batches(values: unknown[][], lines: number[]): Generator<Batch> {
    const rowsByLabel = new Map<string, number[]>()
    for (const row of lines.keys()) {
      const label = String(values[this.type]?.[row] ?? this.context.options.edges ?? DEFAULT_EDGE)
      if (!rowsByLabel.get(label)?.push(row)) rowsByLabel.set(label, [row])
    }
    const used = this.properties.filter((i) => this.columns[i].convert)
    for (const [label, rows] of rowsByLabel) {
      const { writer, fields } = this.writers.get(label) ?? (yield* this.declare(label, used))
      const only = <T>(cells: T[]): T[] => rows.map((row) => cells[row])
      const columns = used.map((i) => {
        const { attribute, target } = fields.get(this.columns[i].field.name)
        return { attribute, cells: only(values[i]), key: target }
      })
      const [from, to] = this.ends.map((end) => only(values[end]))
      yield* writer.batches({ from, to, lines: only(lines), columns: this.properties.length ? columns : undefined })
    }
  }

  private *declare(label: string, used: number[]): Generator<Batch, { writer: EdgeWriter; fields: Fields }> {
    const { context } = this
    const made = {
      writer: new EdgeWriter(context, label, this.nodeKeys),
      fields: new Fields(propertyContext(context, label)),
    }
    this.writers.set(label, made)
    const types = used
      .map((i) => this.columns[i])
      .flatMap(({ field, hint, separator }) =>
        made.fields.declarations(made.fields.get(field.name), hint.type, separator !== undefined),
      )
    yield { forms: [...made.writer.declarations(this.properties.length > 0), ...types] }
    return made
  }

  private get nodeKeys(): string[] {
    return this.ends.map((end) => keyOf(this.headers[end], this.context))
  }
}
