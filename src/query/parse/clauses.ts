// The clauses of `:where`, and rules.
import { Sym } from '../../../model/keyword.js'
import { checkLimit } from '../../../model/limits.js'
import { List } from '../../../model/values.js'
import { abridged, counted, invalidQuery } from '../problems.js'
import {
  isSource,
  isVariable,
  parseArgument,
  parseBinding,
  parseVariable,
  symbolName,
  textOf,
  unquoted,
} from './forms.js'
import { type Argument, type Clause, type Rule, type RuleBody, type Rules, variablesOf } from './syntax.js'

export function parseClauses(forms: readonly unknown[], source?: string): Clause[] {
  const clauses = Array.from(forms).flatMap((form) => parseClause(form, source))
  checkLimit('clauseCount', clauses.length)
  return clauses
}

/** `and` gives several clauses. */
function parseClause(form: unknown, outerSource: string | undefined): Clause | Clause[] {
  const text = textOf(form)
  if (!Array.isArray(form) || form.length === 0) {
    throw invalidQuery('Expected a clause, such as [?e :book/title ?title] or (rule ?x).', text)
  }
  const source = isSource(form[0]) ? form[0].name : outerSource
  const items: unknown[] = Array.from(form).slice(isSource(form[0]) ? 1 : 0)
  const [head, ...rest] = items
  if (Array.isArray(head) && head[0] instanceof Sym) return { ...parseFunction(head, rest, text), source }
  const name = isVariable(head) || symbolName(head) === '_' ? '' : symbolName(head)
  if (name === 'and') return parseBody(rest, text, source)
  if (name === 'not' || name === 'not-join') return { ...parseNot(name, rest, text), source }
  if (name === 'or' || name === 'or-join') return { ...parseOr(name, rest, text), source }
  const args = (name ? rest : items).map((item) => parseArgument(item, text))
  if (args.some(({ kind }) => kind === 'source')) throw invalidQuery('A source can only come first.', text)
  if (name) return { kind: 'call', text, source, rule: name, args }
  if (args.length === 0) throw invalidQuery('A pattern needs at least one place.', text)
  return { kind: 'pattern', text, source, args }
}

function parseBody(forms: unknown[], text: string, source?: string): Clause[] {
  if (forms.length === 0) throw invalidQuery('Expected at least one clause.', text)
  return parseClauses(forms, source)
}

function parseFunction([head, ...forms]: unknown[], rest: unknown[], text: string): Clause {
  if (rest.length > 1) throw invalidQuery('A function has one binding. For several values write [?x ?y].', text)
  const name = symbolName(head)
  const args = forms.map((form, i) => {
    // A nested query has variables of its own, and keeps its spliced values apart from its syntax.
    const isQuery = i === 0 && isNestedQuery(name) && !isVariable(form)
    if (isNestedQuery(name) && symbolName(form) === '%') return { kind: 'source', name: '%' } as const
    return isQuery ? ({ kind: 'constant', value: unquoted(form) } as const) : parseArgument(form, text)
  })
  if (args.some(({ kind }) => kind === 'blank')) throw invalidQuery("A function's argument can't be _.", text)
  return { kind: 'function', text, name, args, binding: rest.length ? parseBinding(rest[0], text) : undefined }
}

export function isNestedQuery(name: string): boolean {
  return /^((d|datomic\.api|datomic\.client\.api)\/)?q$/.test(name)
}

function variableArguments(names: readonly string[]): Argument[] {
  return names.map((name) => ({ kind: 'variable', name }))
}

function parseNot(name: string, forms: unknown[], text: string): Clause {
  const clauses = parseBody(name === 'not' ? forms : forms.slice(1), text)
  const shared = name === 'not' ? variablesOf(clauses) : parseJoinVariables(forms[0], text).params
  return { kind: 'not', text, args: variableArguments(shared), clauses }
}

function parseOr(name: string, forms: unknown[], text: string): Clause {
  const branches = name === 'or' ? forms : forms.slice(1)
  if (branches.length === 0) throw invalidQuery('Expected at least one branch.', text)
  const parsed = branches.map((branch) => ({ text: textOf(branch), clauses: parseClauses([branch]) }))
  const head = name === 'or' ? commonVariables(parsed, text) : parseJoinVariables(forms[0], text)
  const rule = { name, bodies: parsed.map((branch) => ({ ...branch, ...head })) }
  return { kind: 'call', text, rule, args: variableArguments(head.params) }
}

type Head = Pick<RuleBody, 'params' | 'required'>

function commonVariables(branches: { clauses: Clause[] }[], text: string): Head {
  const [params, ...others] = branches.map(({ clauses }) => variablesOf(clauses).sort())
  const odd = others.find((names) => names.join(' ') !== params.join(' '))
  if (!odd) return { params, required: 0 }
  const found = [params, odd].map((names) => abridged(`[${names.join(' ')}]`)).join(' and ')
  throw invalidQuery(
    `Every branch of or must use the same variables, not ${found}. Name the shared ones in or-join.`,
    text,
  )
}

/** The parameters of `[[?required] ?other]`. */
function splitRequired(forms: unknown[]): { items: unknown[]; required: number } {
  const [first, ...rest] = forms
  const isGroup = Array.isArray(first) && first.every(isVariable)
  return isGroup ? { items: [...first, ...rest], required: first.length } : { items: Array.from(forms), required: 0 }
}

function parseJoinVariables(form: unknown, text: string): Head {
  if (!Array.isArray(form)) throw invalidQuery('Expected a vector of the variables to join on.', text)
  const { items, required } = splitRequired(form)
  const names = items.map((item) => parseVariable(item, text))
  return { params: [...new Set(names)], required: new Set(names.slice(0, required)).size }
}

export function parseRules(form: unknown): Rules {
  if (!Array.isArray(form)) {
    throw invalidQuery('Expected rules for %, such as [[(parent ?a ?b) [?a :person/child ?b]]].', textOf(form))
  }
  const rules = new Map<string, Rule>()
  for (const definition of form) {
    const [name, body] = parseRule(definition)
    const rule = rules.get(name) ?? { name, bodies: [] }
    const arity = rule.bodies[0]?.params.length ?? body.params.length
    if (arity !== body.params.length) {
      throw invalidQuery(`Another definition of ${name} takes ${counted(arity, 'argument')}.`, body.text)
    }
    rule.bodies.push(body)
    checkLimit('clauseCount', rules.set(name, rule).size)
  }
  return rules
}

function parseRule(form: unknown): [name: string, body: RuleBody] {
  const [head, ...forms] = Array.isArray(form) ? form : []
  if (!Array.isArray(head) || !/^[^?$]/.test(symbolName(head[0]))) {
    throw invalidQuery('A rule is a head and clauses, such as [(parent ?a ?b) [?a :person/child ?b]].', textOf(form))
  }
  const text = textOf(head)
  const { items, required } = splitRequired(head.slice(1))
  const clauses = parseClauses(forms)
  // A constant or a repeated variable in the head stands for a new variable that equals it.
  const params = items.map((item, i) => {
    if (isVariable(item) && items.indexOf(item) === i) return item.name
    const binding = { kind: 'variable', name: `argument ${i + 1}` } as const
    const arg = parseArgument(item, text)
    if (arg.kind === 'source') throw invalidQuery('A rule gets its source from the call: ($source rule ?x).', text)
    if (arg.kind !== 'blank')
      clauses.push({ kind: 'function', text, name: 'clojure.core/identity', args: [arg], binding })
    return binding.name
  })
  return [
    symbolName(head[0]),
    { text: head instanceof List ? text : textOf(List.from(head)), params, required, clauses },
  ]
}
