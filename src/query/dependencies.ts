// The attributes whose change can alter a query's result.
import { Keyword, nameOf } from '../../model/keyword.js'
import { Data, Ref } from '../../model/values.js'
import type { Schema } from '../../schema/schema.js'
import { Edn, Spliced } from '../edn/template.js'
import { attributesOf, parsePull } from '../pull/pattern.js'
import { BUILT_INS, plainName } from './functions/catalog.js'
import { isNestedQuery } from './parse/clauses.js'
import { partsOf } from './parse/forms.js'
import { readQuery } from './parse/read.js'
import { type Argument, type Clause, type FunctionClause, inputNamed, type Query, type Rules } from './parse/syntax.js'
import type { QueryFunctions } from './resolve/program.js'

/** What names and the forms of values depend on. */
const DEFINITIONS = [
  'db/ident',
  'igraph/kwi',
  'db/prefix',
  'db/valueType',
  'db/cardinality',
  'db/unique',
  'db/isComponent',
]
/** Any of these can make a lookup ref, of any attribute. */
const PAIR_MAKERS = ['tuple', 'vector', 'list', 'split', 'split-lines', 're-seq', 're-find', 're-matches']

/** Undefined if any attribute can. */
export function dependenciesOf(
  schema: Schema,
  functions: QueryFunctions,
  query: Query,
  inputs: readonly unknown[],
  rules: Rules | undefined,
): Set<string> | undefined {
  const survey = new Survey(schema, functions)
  for (const [i, input] of query.inputs.entries()) if (input.kind !== 'rules') survey.value(inputs[i])
  for (const { bodies } of rules?.values() ?? []) for (const { clauses } of bodies) survey.clauses(clauses)
  survey.query(query, inputs)
  return survey.isOpen ? undefined : survey.names
}

class Survey {
  readonly names = new Set(DEFINITIONS)
  isOpen = false
  private readonly seen = new Set<unknown>()

  constructor(
    private readonly schema: Schema,
    private readonly functions: QueryFunctions,
  ) {}

  query(query: Query, inputs: readonly unknown[]): void {
    this.clauses(query.where)
    for (const element of query.find) {
      if (element.kind === 'aggregate' && element.args.some(({ kind }) => kind === 'source')) this.isOpen = true
      if (element.kind !== 'pull') continue
      const { pattern, variable } = element
      const given = typeof pattern === 'string' ? inputs[inputNamed(query, pattern)] : undefined
      const parsed = typeof pattern === 'string' ? given !== undefined && parsePull(given) : pattern
      const names = parsed && attributesOf(parsed, this.schema)
      // Unless a pattern vouches for the entity, any fact may be the one that makes it exist.
      const isMatched = query.where.some(
        ({ kind, args }) => kind === 'pattern' && args.some((arg) => arg.kind === 'variable' && arg.name === variable),
      )
      if (!names || !isMatched) this.isOpen = true
      for (const name of names || []) this.names.add(name)
    }
  }

  clauses(clauses: readonly Clause[]): void {
    for (const clause of clauses) {
      for (const arg of clause.args) if (arg.kind === 'constant') this.value(arg.value)
      if (clause.kind === 'pattern') this.attribute(clause.args[1])
      else if (clause.kind === 'function') this.call(clause)
      else if (clause.kind === 'not') this.clauses(clause.clauses)
      else if (typeof clause.rule !== 'string') for (const body of clause.rule.bodies) this.clauses(body.clauses)
    }
  }

  /** Notes the attribute of whatever in a value could be a lookup ref. */
  value(value: unknown): void {
    if (typeof value !== 'object' || this.seen.has(value)) return
    this.seen.add(value)
    if (value instanceof Ref || value instanceof Edn) this.value(value instanceof Ref ? value.id : value.form)
    if (value instanceof Data || value instanceof Spliced) this.value(value.value)
    if (Array.isArray(value) && value.length === 2 && this.schema.attribute(value[0]))
      this.attribute({ kind: 'constant', value: value[0] })
    for (const part of partsOf(value)) this.value(part)
  }

  private call({ name, args }: FunctionClause): void {
    const [first, ...rest] = args
    const isUsers = name[0] === '?' || Object.hasOwn(this.functions, name)
    const builtIn = isUsers ? undefined : BUILT_INS.get(plainName(name))
    if (!isUsers && isNestedQuery(name) && first?.kind === 'constant') {
      const nested = readQuery(first.value)
      this.isOpen ||= nested.inputs.some(({ kind }) => kind === 'rules')
      this.query(nested, [])
    } else if (builtIn?.reads) {
      const attributes =
        builtIn.reads === 'database' ? rest.slice(0, 1) : rest.slice(1, plainName(name) === 'get-some' ? undefined : 2)
      for (const attribute of attributes) this.attribute(attribute)
    } else if (
      isUsers ||
      isNestedQuery(name) ||
      PAIR_MAKERS.includes(plainName(name)) ||
      args.some(({ kind }) => kind === 'source')
    ) {
      this.isOpen = true
    }
  }

  private attribute(arg: Argument | undefined): void {
    const value = arg?.kind === 'constant' ? arg.value : undefined
    const name = typeof value === 'string' || value instanceof Keyword ? nameOf(value) : undefined
    const found = this.schema.attribute(value) ?? (name === undefined ? undefined : this.schema.reversed(name))
    if (found || name !== undefined) this.names.add(found?.name ?? (name as string))
    else this.isOpen = true
  }
}
