// The fast way into an import for tables and edge lists. A reader yields a `ColumnBatch` of some thousand rows in place
// of an array of entity maps:
//
//   new ColumnBatch(length, [{ attribute: ':person/id', cells: ids }, { attribute: ':person/boss', cells: bosses, key: ':person/id' }])
//   new ColumnBatch(length, [{ attribute: ':knows', cells: to, key: ':id', upserts: true }], { cells: from, key: ':id', upserts: true })
//
// Declarations, such as that of a key, go in an earlier batch of forms.
import { Cell, STRING } from '../../index/rows/cell.js'
import { type EntityId, Ref, setOwn } from '../../model/values.js'
import type { Expansion } from '../tx/expand.js'
import type { PendingAttribute } from '../tx/pending-attribute.js'
import type { EncodedTexts } from './encoded-texts.js'
import { PackedForms } from './packed-forms.js'

/** One cell for each row, in an array or a typed array. A cell that is `undefined` or `null` says nothing. */
export interface Cells {
  readonly cells: ArrayLike<unknown>
  /** If set, each cell is a value of this unique attribute, and stands for the entity that has it. */
  readonly key?: string
  /** Whether a key that no entity has makes one. Otherwise the import fails with `UNKNOWN_ENTITY`. */
  readonly upserts?: boolean
}

/** Without `key`, a cell is read as a value in an entity map is. With it, an array is several keys. */
export interface Column extends Cells {
  readonly attribute: string
  /** If set, a cell that is a number stands for the string at that offset, which is within the limit on a value's size. */
  readonly texts?: EncodedTexts
}

const NO_FORM = {}

/** Rows that each stand for one entity map. No two columns may have the same attribute. */
export class ColumnBatch extends PackedForms {
  constructor(
    readonly length: number,
    private readonly columns: readonly Column[],
    /** Each row's entity. Without `key`, a cell is a `db/id`. A row that has none is a new entity, or upserts. */
    private readonly subject?: Cells,
  ) {
    super()
  }

  at(row: number): Record<string, unknown> {
    const map: Record<string, unknown> = {}
    const { cells, key, upserts } = this.subject ?? {}
    const id = cells?.[row]
    if (isPresent(id)) setOwn(map, key && upserts ? key : 'db/id', key && !upserts ? [key, id] : id)
    for (const { attribute, cells, key, upserts, texts } of this.columns) {
      const cell = texts && typeof cells[row] === 'number' ? texts.textAt(cells[row]) : cells[row]
      if (!isPresent(cell)) continue
      const entityOf = (value: unknown): unknown =>
        upserts ? { [key as string]: value } : lookupRef(key as string, value)
      setOwn(map, attribute, !key ? cell : Array.isArray(cell) ? new Set(cell.map(entityOf)) : entityOf(cell))
    }
    return map
  }

  expander(expansion: Expansion): ((row: number) => void) | undefined {
    const { columns } = this
    if (!columns.every(({ attribute }) => expansion.isPlainKey(attribute))) return undefined
    const writers = columns.map((column) => new ColumnWriter(expansion, column))
    return (row) => {
      const e = this.entityAt(expansion, row)
      for (let i = 0; i < writers.length; i++) {
        const writer = writers[i]
        const cell = writer.cells[row]
        if (!isPresent(cell)) continue
        if (typeof cell !== 'object') writer.addPrimitive(e, cell)
        else if (writer.key === undefined) {
          // Only a nested value's meaning can depend on the rest of its map.
          expansion.addValue(e, cell instanceof Date ? NO_FORM : this.at(row), writer.attribute, cell)
        } else if (Array.isArray(cell)) {
          expansion.addValue(e, NO_FORM, writer.attribute, new Set())
          for (const item of cell) writer.addKey(e, item)
        } else writer.addKey(e, cell)
      }
    }
  }

  private entityAt(expansion: Expansion, row: number): number {
    const { subject } = this
    const cell = subject?.cells[row]
    if (!subject || !isPresent(cell)) return expansion.newEntity()
    if (subject.key === undefined) return expansion.subject(cell)
    return subject.upserts ? expansion.upsert(subject.key, cell) : expansion.subject([subject.key, cell])
  }
}

/** Adds the cells of one column. It finds the attribute at the first of them, since an empty column makes none. */
class ColumnWriter {
  // Columns come in many shapes, so their fields are copied.
  readonly attribute: string
  readonly cells: ArrayLike<unknown>
  readonly key: string | undefined
  private readonly upserts: boolean
  private readonly texts: EncodedTexts | undefined
  private found: PendingAttribute | undefined = undefined
  private foundKey: PendingAttribute | undefined = undefined
  private readonly text = new Cell()

  constructor(
    private readonly expansion: Expansion,
    column: Column,
  ) {
    this.attribute = column.attribute
    this.cells = column.cells
    this.key = column.key
    this.upserts = column.upserts === true
    this.texts = column.texts
  }

  addPrimitive(e: number, cell: unknown): void {
    const { texts } = this
    if (texts && typeof cell === 'number') this.addText(e, this.text.setEncoded(STRING, cell, texts, 0))
    else if (this.key === undefined) this.expansion.assertOne(e, this.pending, cell)
    else this.addKey(e, cell)
  }

  addKey(e: number, value: unknown): void {
    const { expansion, pending } = this
    const key = this.key as string
    if (this.upserts) expansion.addRef(e, pending, expansion.upsert(key, value))
    else if (pending.readBy.type === 'tuple') expansion.assertOne(e, pending, lookupRef(key, value))
    else expansion.addRef(e, pending, expansion.references.entityId([key, value]))
  }

  private addText(e: number, text: Cell): void {
    const { expansion, pending, key } = this
    if (key === undefined) expansion.addText(e, pending, text)
    else if (this.upserts || pending.readBy.type === 'tuple') this.addKey(e, text.object)
    else {
      this.foundKey ??= expansion.attributes.find(key)
      expansion.addRef(e, pending, expansion.references.entityWithText(key, this.foundKey, text))
    }
  }

  private get pending(): PendingAttribute {
    this.found ??= this.expansion.attributes.findOrInfer(this.attribute)
    return this.found
  }
}

function lookupRef(key: string, value: unknown): Ref<EntityId> {
  return new Ref([key, value] as const)
}

function isPresent(cell: unknown): boolean {
  return cell !== undefined && cell !== null
}
