// Finds what transaction data says about attributes, ahead of the data that uses them.
import { Keyword, nameOf } from '../../model/keyword.js'
import { Ref } from '../../model/values.js'
import { BUILT_IN_ATTRIBUTES, definesAttribute } from '../../schema/built-ins.js'
import { type Fields, setField } from '../../schema/definition.js'
import { entityId } from '../db/lookup.js'
import type { View } from '../db/view.js'
import type { Draft, Drafts } from './drafts.js'
import { asEntityMap, idKey, verbOf } from './forms.js'

const DEFINING = new Map<unknown, number>(
  BUILT_IN_ATTRIBUTES.filter(({ id }) => definesAttribute(id)).flatMap(({ id, name }) =>
    [id, name, `:${name}`].map((key): [unknown, number] => [key, id]),
  ),
)

/** What some forms say about one entity. */
interface Declaration {
  readonly id?: number
  readonly name?: string
  readonly fields: Fields
}

/** Reads top-level forms. A definition written any other way still takes effect, but only after the transaction. */
export class Declarations {
  /** By id, name or tempid. */
  private readonly entities = new Map<unknown, Declaration>()
  private readonly changed = new Set<Declaration>()

  constructor(
    private readonly view: View,
    private readonly drafts: Drafts,
  ) {}

  read(form: unknown): void {
    if (Array.isArray(form)) {
      const a = DEFINING.get(form[2] instanceof Keyword ? form[2].name : form[2])
      const verb = a && verbOf(form)
      if (a && verb !== 'retract') setField(this.fieldsOf(form[1]), a, form.at(-1) ?? null)
      else if (a) this.retract(this.fieldsOf(form[1]), a)
      return
    }
    const map = asEntityMap(form)
    let fields: Fields | undefined
    for (const key in map) {
      const a = DEFINING.get(key)
      if (a === undefined || map[key] === undefined) continue
      fields ??= this.fieldsOf(map[idKey(map) ?? 'db/id'])
      setField(fields, a, map[key])
    }
  }

  /** Passes what has been read on to the drafts, and gives those that it touched. */
  apply(): Draft[] {
    const drafts = [...this.changed].map(({ id, name, fields }) => this.drafts.declare(id, name ?? fields.name, fields))
    this.changed.clear()
    // An import may name millions of entities, but a definition spread over list forms has them close together.
    if (this.entities.size > 10_000) this.entities.clear()
    return drafts.filter((draft) => draft !== undefined)
  }

  get hasNews(): boolean {
    return this.changed.size > 0
  }

  /** A retraction counts only where no assertion replaces it. */
  private retract(fields: Fields, a: number): void {
    const cleared: Fields = {}
    setField(cleared, a, null)
    Object.assign(fields, { ...cleared, ...fields })
  }

  private fieldsOf(given: unknown): Fields {
    const entity = given instanceof Ref ? given.id : given
    const isName = entity instanceof Keyword || (typeof entity === 'string' && entity.startsWith(':'))
    const isKnown = isName || Array.isArray(entity) || (typeof entity === 'number' && entity > 0)
    const id = isKnown ? entityId(this.view, entity) : undefined
    const key = id ?? (entity === undefined ? undefined : String(entity))
    const declaration = this.entities.get(key) ?? { id, name: isName && !id ? nameOf(entity) : undefined, fields: {} }
    if (key !== undefined) this.entities.set(key, declaration)
    this.changed.add(declaration)
    return declaration.fields
  }
}
