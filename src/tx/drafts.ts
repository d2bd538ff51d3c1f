// The attributes of a transaction as it will leave them, known early enough to read its data by.
import { VarveError } from '../../model/errors.js'
import { checkName, Keyword, keywordNamed, nameOf } from '../../model/keyword.js'
import { show, type Value } from '../../model/values.js'
import { type Attribute, defineAttribute, holdsRefs, INFERRED_DOC, type ValueType } from '../../schema/attribute.js'
import * as builtIn from '../../schema/built-ins.js'
import type { Fields } from '../../schema/definition.js'
import { TypeInference } from '../../schema/inference.js'
import { forwardName } from '../../schema/schema.js'
import { entityName, entityNamed, firstValue } from '../db/lookup.js'
import type { View } from '../db/view.js'
import { invalid } from './forms.js'
import type { Rules } from './rules.js'

/** One attribute within one transaction. */
export class Draft {
  /** What the transaction's own data says of it. */
  declared: Fields = {}
  /** There for as long as its type is to be inferred from its values. Until then its `type` is `any`. */
  inference: TypeInference | undefined
  /** Whether the transaction asserts a value of it. */
  isAsserted = false
  /** The definition by which its values were first read. */
  readAs: Attribute | undefined

  constructor(
    public attribute: Attribute,
    /** Its definition before the transaction. */
    readonly stored: Attribute | undefined,
  ) {}

  change(fields: Fields): void {
    const { id, name } = this.attribute
    this.attribute = defineAttribute(id, fields.name ?? name, { ...this.attribute, ...fields })
  }

  /** Whether the transaction may make it cardinality many on finding two values for one entity. */
  mayBecomeMany(isImport: boolean): boolean {
    return !('many' in this.declared) && (this.inference !== undefined || (isImport && this.attribute.inferred))
  }
}

export class Drafts {
  nextAttribute: number
  readonly warnings: string[] = []
  readonly byId = new Map<number, Draft>()
  /** By each spelling that has been used. */
  private readonly byName = new Map<unknown, Draft>()

  constructor(
    private readonly view: View,
    private readonly rules: Rules,
  ) {
    this.nextAttribute = view.state.nextAttribute
  }

  /** An attribute that the database has or the transaction has mentioned. */
  find(key: unknown): Draft | undefined {
    let draft = this.byName.get(key)
    if (draft) return draft
    if (typeof key === 'number') draft = this.byId.get(key)
    else if (typeof key === 'string' || key instanceof Keyword) draft = this.byName.get(`:${nameOf(key)}`)
    const stored = draft ? undefined : this.view.schema.attribute(key)
    if (stored) draft = this.byId.get(stored.id) ?? this.register(new Draft(stored, stored))
    if (draft) this.byName.set(key, draft)
    return draft
  }

  /** The attribute with this id, which a row of the transaction or the database has. */
  of(a: number): Draft {
    return this.byId.get(a) ?? (this.find(a) as Draft)
  }

  /** The attribute that a key such as `a/_b` is the reverse of, if it is. */
  reversed(key: unknown): Draft | undefined {
    const forward = typeof key === 'string' || key instanceof Keyword ? forwardName(nameOf(key)) : undefined
    const draft = forward === undefined ? undefined : this.find(`:${forward}`)
    const isRef = draft?.inference ? draft.inference.type === 'ref' : draft && holdsRefs(draft.attribute)
    return isRef ? draft : undefined
  }

  /** Starts an attribute that is not known, to be inferred from its values. */
  infer(key: unknown): Draft {
    if (typeof key !== 'string' && !(key instanceof Keyword)) {
      const message = `${show(key)} is no attribute. Write one as 'a/b', ':a/b' or kw('a/b').`
      throw typeof key === 'number'
        ? new VarveError('UNKNOWN_ATTRIBUTE', message, { attribute: key })
        : invalid(message)
    }
    const name = nameOf(key)
    const isReserved = /^db(\.(type|cardinality|unique|excise|fn|attr|entity))?\//.test(name)
    if (!this.rules.infer || isReserved) {
      const remedy = isReserved ? 'Names under :db are reserved.' : 'Declare it first, or open without infer: false.'
      throw new VarveError('UNKNOWN_ATTRIBUTE', `There is no attribute :${name}. ${remedy}`, { attribute: name })
    }
    return this.create(name, undefined)
  }

  /** Takes in what the transaction says about the attribute that entity `id`, or else the given name, is. */
  declare(id: number | undefined, name: string | undefined, fields: Fields): Draft | undefined {
    let draft = id === undefined ? (name === undefined ? undefined : this.find(`:${name}`)) : this.find(id)
    const isAttribute = Object.keys(fields).some((field) => field !== 'name' && field !== 'doc')
    if (!draft && isAttribute && (fields.type || this.rules.infer)) {
      // Only in triples does a name that nothing has yet make an entity.
      const known = id === undefined ? (this.rules.triples ? name : undefined) : entityName(this.view, id)?.name
      const ident = fields.name ?? known
      if (ident !== undefined) draft = this.create(ident, id)
    }
    if (!draft) return undefined
    if (fields.type) draft.inference = undefined
    draft.declared = { ...draft.declared, ...fields }
    const isNowDeclared = fields.type && draft.attribute.inferred && !('doc' in draft.declared)
    const many = fields.type && !draft.stored ? { many: draft.declared.many } : {}
    draft.change({ ...many, ...fields, ...(isNowDeclared ? { doc: undefined } : {}) })
    this.byName.set(`:${draft.attribute.name}`, draft)
    for (const composite of this.view.schema.compositesOf(draft.attribute.id)) this.find(composite.id)
    return draft
  }

  /** The facts that make the stored definitions match the drafts, beyond those that the transaction gave. */
  *impliedFacts(): Generator<[e: number, a: number, v: Value, added: boolean]> {
    for (const draft of this.byId.values()) {
      const { stored, declared, inference } = draft
      if (inference && !draft.isAsserted) continue
      if (inference) draft.change({ type: inference.type })
      const { id, name, type, many, doc } = draft.attribute
      const isNew = !stored && inference !== undefined
      if (isNew || (!stored && declared.type && !('name' in declared)))
        yield [id, builtIn.IDENT, keywordNamed(name), true]
      if (isNew && this.rules.triples && inference.seen.has('data')) yield [id, builtIn.IS_EDN, true, true]
      if (isNew && doc === INFERRED_DOC) yield [id, builtIn.DOC, doc, true]
      if (stored?.inferred && doc === undefined) yield [id, builtIn.DOC, INFERRED_DOC, false]
      if (type !== stored?.type && !('type' in declared) && (stored || isNew)) {
        yield [id, builtIn.VALUE_TYPE, builtIn.constant(`db.type/${type}`), true]
      }
      if (many !== stored?.many && !('many' in declared) && (stored || isNew || declared.type)) {
        yield [id, builtIn.CARDINALITY, builtIn.constant(`db.cardinality/${many ? 'many' : 'one'}`), true]
      }
      if (stored?.tupleAttrs && !('tupleAttrs' in declared) && !('type' in declared)) {
        // A composite follows its parts when they are renamed.
        const parts = stored.tupleAttrs.map((part) => keywordNamed(this.find(`:${part}`)?.attribute.name ?? part))
        yield [id, builtIn.TUPLE_ATTRS, parts, true]
      }
    }
  }

  /** Widens an inferred attribute that the database already has. */
  widen(draft: Draft, to: { type: ValueType } | { many: true }): void {
    const { name, type } = draft.attribute
    draft.change(to)
    if (!draft.stored) return
    if ('many' in to)
      this.warnings.push(`:${name} now has cardinality many, since an entity has several values for it.`)
    else if (to.type === 'any') this.warnings.push(`:${name} now has type any, since not all its values are ${type}.`)
  }

  private create(name: string, given: number | undefined): Draft {
    checkName(name)
    // An entity that has the name keeps it, in the spelling that it has.
    const id = given ?? entityNamed(this.view, name)
    const fact = (a: number): Value | undefined => (id === undefined ? undefined : firstValue(this.view, id, a))
    const spelling = given === undefined ? ((fact(builtIn.IDENT) ?? fact(builtIn.KWI)) as Keyword)?.name : undefined
    const isSpelling = spelling !== undefined && (fact(builtIn.KWI) as Keyword | undefined)?.name !== name
    const fields = { many: this.rules.triples, doc: (fact(builtIn.DOC) as string | undefined) ?? INFERRED_DOC }
    const attribute = defineAttribute(id ?? this.nextAttribute++, isSpelling ? spelling : name, fields)
    const draft = this.byId.get(attribute.id) ?? this.register(new Draft(attribute, undefined))
    if (!draft.declared.type) draft.inference ??= new TypeInference()
    this.byName.set(`:${name}`, draft)
    return draft
  }

  private register(draft: Draft): Draft {
    this.byId.set(draft.attribute.id, draft)
    return draft
  }
}
