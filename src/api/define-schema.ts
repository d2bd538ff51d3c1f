// Schemas as a program states them, and the transaction that adds what a database lacks of one.
import { isDeepStrictEqual } from 'node:util'
import { KEYWORD } from '../../index/cell.js'
import { VarveError } from '../../model/errors.js'
import { checkName, keywordNamed, nameOf } from '../../model/keyword.js'
import { isPlainObject, setOwn, show } from '../../model/values.js'
import { schemaConflict } from '../../schema/alteration.js'
import { type Attribute, defineAttribute, VALUE_TYPES, type ValueType } from '../../schema/attribute.js'
import { IDENT } from '../../schema/built-ins.js'
import type { View } from '../db/view.js'
import { printEdn } from '../edn/printer.js'
import { THIS_TX } from '../tx/identifiers.js'
import type { Connection } from './connection.js'
import { runTransaction } from './transaction.js'

/** One attribute of a schema. */
export interface AttributeDefinition {
  /** The type of its values. */
  readonly type: ValueType
  /** Whether an entity may have several values. The default is false. */
  readonly many?: boolean
  /** Whether a value belongs to one entity, and if so whether asserting it upserts (`'identity'`). */
  readonly unique?: 'identity' | 'value'
  /** Whether the entities that it refers to are parts of their entity, and are retracted with it. */
  readonly component?: boolean
  /** Whether its text can be searched. */
  readonly fulltext?: boolean
  /** What it is for. */
  readonly doc?: string
  /** For a tuple of any length, the type of its slots. */
  readonly tupleType?: ValueType
  /** For a tuple of fixed length, the type of each slot. */
  readonly tupleTypes?: readonly ValueType[]
  /** For a composite tuple, the attributes from which it is derived. */
  readonly tupleAttrs?: readonly string[]
}

/** Attributes by name. Make one with `defineSchema`. */
export type SchemaDefinition = Readonly<Record<string, AttributeDefinition>>

type Field = keyof AttributeDefinition

/** How a field is checked, and how it is stored. */
interface Rule {
  readonly takes: string
  accepts(value: unknown): boolean
  readonly attribute: string
  fact(value: never): unknown
}

const isType = (value: unknown): boolean => VALUE_TYPES.includes(value as ValueType)
const isString = (value: unknown): boolean => typeof value === 'string'
const arrayOf = (isItem: (value: unknown) => boolean) => (value: unknown) =>
  Array.isArray(value) && Array.from(value).every(isItem)
const typeName = (type: ValueType): unknown => keywordNamed(`db.type/${type}`)

const TYPE = { takes: `one of ${VALUE_TYPES.join(', ')}`, accepts: isType, fact: typeName }
const FLAG = { takes: 'true or false', accepts: (value: unknown) => typeof value === 'boolean', fact: Boolean }

const RULES: Record<Field, Rule> = {
  type: { ...TYPE, attribute: 'db/valueType' },
  many: {
    ...FLAG,
    attribute: 'db/cardinality',
    fact: (many) => keywordNamed(`db.cardinality/${many ? 'many' : 'one'}`),
  },
  unique: {
    takes: "'identity' or 'value'",
    accepts: (value) => value === 'identity' || value === 'value',
    attribute: 'db/unique',
    fact: (unique) => keywordNamed(`db.unique/${unique}`),
  },
  component: { ...FLAG, attribute: 'db/isComponent' },
  fulltext: { ...FLAG, attribute: 'db/fulltext' },
  doc: { takes: 'a string', accepts: isString, attribute: 'db/doc', fact: String },
  tupleType: { ...TYPE, attribute: 'db/tupleType' },
  tupleTypes: {
    takes: 'an array of types',
    accepts: arrayOf(isType),
    attribute: 'db/tupleTypes',
    fact: (types: ValueType[]) => types.map(typeName),
  },
  tupleAttrs: {
    takes: 'an array of attribute names',
    accepts: arrayOf(isString),
    attribute: 'db/tupleAttrs',
    fact: (names: string[]) => names.map(keywordNamed),
  },
}

const FIELDS = Object.keys(RULES) as Field[]

/** Makes a key that is no field of a definition a compile error. */
type WithoutStrays<S> = { [A in keyof S]: { [F in keyof S[A]]: F extends Field ? S[A][F] : never } }

/**
 * Checks a schema for `open`, which adds what the database lacks of it. With one, an editor completes attribute names,
 * and `transact`, `update`, `pull` and `entity` have precise types.
 */
export function defineSchema<const S extends SchemaDefinition>(schema: S & WithoutStrays<S>): S {
  if (!isPlainObject(schema)) refuse(`A schema is an object of attributes, not ${show(schema)}.`, { schema })
  const copy: Record<string, AttributeDefinition> = {}
  for (const [name, definition] of Object.entries(schema)) {
    checkName(name)
    setOwn(copy, name, checkedDefinition(nameOf(name), definition))
  }
  return Object.freeze(copy) as S
}

function refuse(message: string, data: Record<string, unknown>): never {
  throw new VarveError('INVALID_VALUE', message, data)
}

function checkedDefinition(attribute: string, definition: unknown): AttributeDefinition {
  if (!isPlainObject(definition) || definition.type === undefined) {
    refuse(`:${attribute} needs a definition such as { type: 'string' }, not ${show(definition)}.`, { attribute })
  }
  const given = Object.entries(definition).filter(([, value]) => value !== undefined)
  for (const [field, value] of given) {
    const rule = Object.hasOwn(RULES, field) ? RULES[field as Field] : undefined
    if (rule?.accepts(value)) continue
    const problem = rule ? `takes ${rule.takes}, not ${show(value)}` : `is not one of ${FIELDS.join(', ')}`
    refuse(`In the definition of :${attribute}, ${field} ${problem}.`, { attribute, field, value })
  }
  const fields = given.map(([field, value]) => [field, Array.isArray(value) ? Object.freeze([...value]) : value])
  return Object.freeze(Object.fromEntries(fields))
}

/** Adds what a connection that has just been opened lacks of a schema. If that fails, it closes the connection. */
export async function installSchema(conn: Connection, schema: SchemaDefinition): Promise<void> {
  try {
    if (schemaForms(conn.db().view, schema).length === 0) return
    await conn.transactor.exclusivelyEverywhere(async () => {
      // Another process may have been first, and even an empty transaction would shut out older data.
      const { view } = conn.db()
      const forms = schemaForms(view, schema)
      if (forms.length) await conn.transactor.commit(runTransaction(view, forms, {}, conn.settings.infer))
    })
  } catch (error) {
    await conn.close().catch(() => {}) // The first error is the one to report.
    throw error
  }
}

/** The forms that add what a view lacks of a schema: attributes, docs, and the declaration of inferred attributes. */
function schemaForms(view: View, schema: SchemaDefinition): object[] {
  const forms = Object.entries(schema).flatMap(([name, definition]) => {
    const wanted = defineAttribute(0, nameOf(name), { ...definition, tupleAttrs: definition.tupleAttrs?.map(nameOf) })
    const stored = view.schema.named(wanted.name)
    if (stored) checkSame(stored, wanted)
    else checkNotRenamed(view, wanted)
    const isComplete = stored && !stored.inferred && (stored.doc !== undefined || wanted.doc === undefined)
    return isComplete ? [] : [declaration(wanted, stored)]
  })
  // Dated at the epoch, it lets older data be loaded with its own dates.
  return forms.length && view.basis === 0 ? [...forms, { 'db/id': THIS_TX, 'db/txInstant': new Date(0) }] : forms
}

function declaration(wanted: Attribute, stored: Attribute | undefined): object {
  const fields = FIELDS.filter((field) => field === 'many' || (wanted[field] ?? false) !== false)
  const facts = fields.map((field) => [RULES[field].attribute, RULES[field].fact(wanted[field] as never)])
  return { 'db/ident': keywordNamed((stored ?? wanted).name), ...Object.fromEntries(facts) }
}

function checkSame(stored: Attribute, wanted: Attribute): void {
  const hasTwoDocs = !stored.inferred && stored.doc !== undefined && wanted.doc !== undefined
  const differs = (field: Field): boolean => !isDeepStrictEqual(stored[field], wanted[field])
  const field = FIELDS.find((field) => differs(field) && (field !== 'doc' || hasTwoDocs))
  if (!field) return
  const { attribute, fact } = RULES[field]
  const change = wanted[field] === undefined ? null : fact(wanted[field] as never)
  const transaction = printEdn([{ 'db/id': keywordNamed(stored.name), [attribute]: change }])
  const difference = `has ${field}: ${show(stored[field])} in the database, but ${show(wanted[field])} in the schema`
  const remedy = `A schema only adds: change it, or open without it and transact ${transaction}`
  throw schemaConflict(stored, `${difference}. ${remedy}`, {
    field,
    stored: stored[field],
    wanted: wanted[field],
    transaction,
  })
}

/** Declaring an attribute's former name again would quietly split its data in two. */
function checkNotRenamed(view: View, wanted: Attribute): void {
  const scan = view.filtered(-1, true).scan('avet').matchCell(undefined, IDENT, KEYWORD, 0, wanted.name)
  while (scan.next()) {
    for (const e of scan.rows.e.subarray(scan.from, scan.to)) {
      const renamed = view.schema.attributes.get(e)?.name
      const remedy = 'Use the new name in the schema, or declare the old one again with transact'
      if (renamed !== undefined) throw schemaConflict(wanted, `has been renamed to :${renamed}. ${remedy}`, { renamed })
    }
  }
}
