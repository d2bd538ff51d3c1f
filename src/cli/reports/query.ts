// Runs a query, and reads enough of it to place its inputs and to name its columns.
import { type Db, Keyword, List, parseEdn, printEdn, VarveError } from '../../index.js'
import { counted } from '../output/counted.js'
import { isRecord } from '../output/edn.js'
import type { Result } from '../output/result.js'
import { warn } from '../output/streams.js'
import { cellText, type Table } from '../output/table.js'
import { unknownAttributes } from './hints.js'

export interface Question {
  /** The query, as EDN. */
  readonly text: string
  /** A value for each binding of `:in` but the database and the rules. */
  readonly inputs: readonly unknown[]
  /** The rules, as EDN. */
  readonly rules?: string
}

export interface AnswerOptions {
  /** Whether entities that have a name come as ids all the same. */
  readonly ids?: boolean
  readonly maxRows?: number
  readonly timeout?: number
}

/** The forms after each of a query's keywords. It is lenient, since the query engine says what is wrong. */
type Sections = Map<string, unknown[]>

export function answer(db: Db, question: Question, { ids, maxRows, timeout }: AnswerOptions): Result {
  const { query, args, sections } = bind(question)
  const value = db.q({ query, args, names: !ids, maxRows, timeout })
  const { columns, rows } = tableOf(value, sections)
  if (rows.length === 0) for (const hint of unknownAttributes(db, sections.get('where') ?? [])) warn(hint)
  const isScalar = shapeOf(sections).isSingle && columns.length === 1
  const isPulled = columns.length === 1 && rows.length > 0 && rows.every(([cell]) => isRecord(cell))
  if (isPulled && columns[0].startsWith('(pull ')) return { value, ...spread(rows.flat() as Record<string, unknown>[]) }
  return { value, columns, rows, text: isScalar && rows.length > 0 ? [cellText(rows[0][0])] : undefined }
}

export function explain(db: Db, question: Question): Result {
  const { query, args } = bind(question)
  const value = db.explain(query, ...args)
  const lines = value.trimEnd().split('\n')
  return { value, columns: ['plan'], rows: lines.map((line) => [line]), text: lines.map(cellText) }
}

function sectionsOf(form: unknown): Sections {
  if (isRecord(form)) return new Map(Object.entries(form).map(([name, forms]) => [name, [forms].flat()]))
  const sections: Sections = new Map()
  let forms: unknown[] = []
  for (const item of Array.isArray(form) ? form : []) {
    if (item instanceof Keyword && !isKeyName(item, sections)) {
      forms = []
      sections.set(item.name, forms)
    } else forms.push(item)
  }
  return sections
}

/** `:keys` may spell its names as keywords. */
function isKeyName({ name }: Keyword, sections: Sections): boolean {
  return [...sections.keys()].at(-1) === 'keys' && !/^(find|with|in|where|order-by|limit|offset)$/.test(name)
}

/** The query and its arguments. Rules go where `%` is, and a query that has no `%` is given one. */
function bind({ text, inputs, rules }: Question): { query: string; args: unknown[]; sections: Sections } {
  const form: unknown = parseEdn(text)
  const sections = sectionsOf(form)
  if (!sections.has('find')) return { query: text, args: [], sections }
  const declared = (sections.get('in') ?? []).map(printEdn)
  const database = declared.findIndex((binding) => binding.startsWith('$'))
  const bindings = declared.filter((_, i) => i !== database)
  const wanted = bindings.filter((binding) => binding !== '%' || rules === undefined)
  if (inputs.length !== wanted.length) throw wrongInputs(wanted, inputs.length)
  if (rules === undefined) return { query: text, args: [...inputs], sections }
  if (bindings.includes('%')) return { query: text, args: inputs.toSpliced(bindings.indexOf('%'), 0, rules), sections }
  return { query: printEdn(withRules(form, sections)), args: [...inputs, rules], sections }
}

function wrongInputs(wanted: string[], given: number): VarveError {
  const remedy = wanted.length ? `for ${wanted.join(' ')}` : 'since it binds none after :in $'
  const options = wanted.includes('%')
    ? 'Give the rules with --rules or .rules'
    : 'Give each with --in, or in the REPL after the query'
  const message = `The query takes ${counted(wanted.length, 'input')}, ${remedy}, and got ${given}.`
  return new VarveError('INVALID_QUERY', given < wanted.length ? `${message} ${options}.` : message)
}

function withRules(form: unknown, sections: Sections): unknown {
  const [database, rules, keyword] = parseEdn('[$ % :in]')
  if (isRecord(form)) return { ...form, in: [...(sections.get('in') ?? [database]), rules] }
  const items = form as unknown[]
  const bindings = sections.get('in')
  if (!bindings) return [...items, keyword, database, rules]
  return items.toSpliced(items.indexOf(keyword) + 1 + bindings.length, 0, rules)
}

/** Which of the four shapes `:find` asks for. */
function shapeOf(sections: Sections): { elements: string[]; isSingle: boolean; isBare: boolean } {
  const find = sections.get('find') ?? []
  const isBracketed = find.length === 1 && Array.isArray(find[0]) && !(find[0] instanceof List)
  const elements = (isBracketed ? (find[0] as unknown[]) : find).map(printEdn)
  const isBare = elements[1] === (isBracketed ? '...' : '.')
  return { elements: isBare ? [elements[0]] : elements, isSingle: isBracketed !== isBare, isBare }
}

function tableOf(value: unknown, sections: Sections): { columns: string[]; rows: unknown[][] } {
  const { elements, isSingle, isBare } = shapeOf(sections)
  const items = isSingle ? (value === null ? [] : [value]) : (value as unknown[])
  const keys = sections.get('keys') ?? sections.get('strs') ?? sections.get('syms')
  if (keys) {
    const columns = keys.map((key) => (key instanceof Keyword ? key.name : String(key)))
    return { columns, rows: (items as Record<string, unknown>[]).map((row) => columns.map((name) => row[name])) }
  }
  const columns = elements.map((element) => element.replace(/^\?/, ''))
  return { columns, rows: isBare ? items.map((item) => [item]) : (items as unknown[][]) }
}

/** Pulled entities as rows, with a column for each attribute that any of them has. */
export function spread(entities: Record<string, unknown>[]): Table {
  const names = new Set<string>()
  for (const entity of entities) for (const name of Object.keys(entity)) names.add(name)
  const columns = [...names]
  const rows = entities.map((entity) => columns.map((name) => (Object.hasOwn(entity, name) ? entity[name] : undefined)))
  return { columns, rows }
}
