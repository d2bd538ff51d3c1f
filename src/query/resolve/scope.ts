// Resolves one conjunction of clauses: the query's `:where`, the body of a rule, or that of a `not`.
import { Keyword } from '../../../model/keyword.js'
import type { View } from '../../db/view.js'
import { COMPARISONS, type Comparison } from '../functions/comparisons.js'
import { checkSingleValued } from '../functions/database.js'
import { invalidQuery } from '../parse/errors.js'
import { readQuery } from '../parse/read.js'
import {
  type Argument,
  type Binding,
  boundBy,
  type CallClause,
  type Clause,
  type FunctionClause,
  inputNamed,
  isPlural,
  type NotClause,
  type PatternClause,
  variablesOf,
} from '../parse/syntax.js'
import { Opaque } from '../values/opaque.js'
import { affectsComparison } from './coercion.js'
import { toComparable, toEntities, toRegex, toStored } from './conversions.js'
import {
  type Callee,
  type Constant,
  type Conversion,
  type Goal,
  type Mode,
  mayBeRaw,
  type Type,
  type Variable,
} from './program.js'
import type { Resolver } from './resolver.js'
import { destructure, type Shapes, withSources } from './shape-inference.js'
import { anyPart, holdsEntities, INPUT, isFromData, mergeAll, OPEN, PLAIN, type Shape } from './shapes.js'
import { comparedShapes } from './signatures.js'
import { chosen, isKeywordType, typeOfValues } from './types.js'

const BLANK: Mode = { type: undefined, isExternal: false, shape: PLAIN }
const EQUALS: Callee = { kind: 'comparison', comparison: COMPARISONS.get('=') as Comparison }
const ENTITY_ZERO = { kind: 'function', name: 'clojure.core/ground', args: [{ kind: 'constant', value: 0 }] } as const

function externalAs(shape: Shape): Mode {
  return { type: undefined, isExternal: true, shape }
}

/** Whether a variable holds a value just as it was given, which each place must then read in its own way. */
export function isRaw({ type, isExternal }: Mode): boolean {
  return isExternal && !type
}

/**
 * Whether a function's result must be compared with an outer variable by `=`, and not joined with it. That is so where
 * inference can't tell how to read either: one may be an entity, say, and the other its id.
 */
function needsComparing(result: Shape, target: Variable, binding: Binding | undefined): boolean {
  if (holdsEntities(target.shape)) return false
  const isOpaque = anyPart(result, (part) => part.kind === 'external' && part.mayHoldRefs)
  return !isPlural(binding) || isOpaque || affectsComparison(result)
}

export class Scope {
  readonly goals: Goal[] = []
  private readonly variables = new Map<string, Variable>()
  private readonly types: Map<string, Type[]>
  private readonly shapes: Shapes
  /** The variables that an input, a function or a source of tuples binds. */
  private readonly external: Set<string>
  /** The variables whose values do not come from these clauses. */
  private readonly outer: ReadonlySet<string>

  constructor(
    private readonly resolver: Resolver,
    private readonly clauses: readonly Clause[],
    /** What `$` stands for, if not the input of that name. */
    private readonly source: number | undefined,
    /** The shapes of the variables that it shares with its caller, or that `:in` binds. */
    private readonly shared: Shapes,
    outer: readonly string[],
  ) {
    this.types = resolver.types.inClauses(clauses, source)
    this.shapes = resolver.shapes.inClauses(clauses, source, shared)
    this.outer = new Set(outer)
    this.external = this.findExternal()
  }

  variable(name: string): Variable {
    let variable = this.variables.get(name)
    if (!variable) {
      const isExternal = this.external.has(name)
      const type = isExternal ? this.soleType(name) : chosen(this.types.get(name))
      const shape = type ? this.resolver.shapes.ofType(type) : this.shapeOf(name)
      variable = this.resolver.variable(name, { type, isExternal, shape })
      this.variables.set(name, variable)
    }
    return variable
  }

  /** Lets a variable from outside go by this name. A raw one is converted once, if these clauses say to what. */
  adopt(name: string, variable: Variable): void {
    const type = this.soleType(name)
    const shape = this.shapeOf(name)
    let local = variable
    if (mayBeRaw(variable) && type) local = this.stored(variable, type.source, type)
    else if (mayBeRaw(variable) && holdsEntities(shape) && shape.key !== variable.shape.key) {
      local = this.converted([variable], toEntities(shape), externalAs(shape))
    }
    this.variables.set(name, local)
  }

  /** Makes an entity of a variable that no clause uses. */
  expectEntity(name: string, source: number): void {
    if (!variablesOf(this.clauses).includes(name)) this.types.set(name, [{ source }])
  }

  resolve(): Goal[] {
    for (const clause of this.clauses) {
      if (clause.kind === 'pattern') this.addPattern(clause)
      else if (clause.kind === 'function') this.addFunction(clause)
      else if (clause.kind === 'call') this.addCall(clause)
      else this.addNot(clause)
    }
    return this.goals
  }

  bind(text: string, callee: Callee, inputs: Variable[], binding: Binding | undefined, outputs?: Variable[]): void {
    outputs ??= boundBy(binding).map((name) => this.variable(name))
    this.goals.push({ kind: 'function', text, callee, inputs, outputs, binding, isPlural: isPlural(binding) })
  }

  /** A value from outside stays as it came, unless these clauses show where it holds entities. */
  private shapeOf(name: string): Shape {
    const shape = this.shapes.get(name) ?? PLAIN
    return this.outer.has(name) && !holdsEntities(shape) ? (this.shared.get(name) as Shape) : shape
  }

  /** A given value has no one type if it is used in several databases, each of which may know it by another id. */
  private soleType(name: string): Type | undefined {
    const types = this.types.get(name)
    const databaseOf = ({ source }: Type): unknown => this.resolver.names.views[source]?.database
    return types?.every((type) => databaseOf(type) === databaseOf(types[0])) ? chosen(types) : undefined
  }

  private externalsOf(clause: Clause): string[] {
    if (clause.kind === 'function') return boundBy(clause.binding)
    if (clause.kind !== 'pattern') return []
    const { names } = this.resolver
    return names.views[names.source(clause.source, this.source, clause.text)] ? [] : variablesOf([clause])
  }

  /** A function's result does not count as given if the function could not run until a pattern had bound that. */
  private findExternal(): Set<string> {
    const given = new Set([...this.outer, ...this.clauses.flatMap((clause) => this.externalsOf(clause))])
    const waiting = new Set([...given].filter((name) => !this.outer.has(name) && !this.soleType(name)))
    for (let count = -1; waiting.size > 0 && waiting.size !== count; ) {
      count = waiting.size
      for (const name of this.bindable(waiting)) waiting.delete(name)
    }
    for (const name of waiting) given.delete(name)
    return given
  }

  /** The variables that can be bound without a pattern or a rule binding any of `waiting`. */
  private bindable(waiting: Set<string>): Set<string> {
    const isFree = (name: string): boolean => !waiting.has(name)
    const bound = new Set(this.outer)
    for (const clause of this.clauses) {
      const names = clause.kind === 'function' || clause.kind === 'not' ? [] : variablesOf([clause])
      if (clause.kind === 'call' && !names.every(isFree)) continue
      for (const name of [...names.filter(isFree), ...(names.length ? this.externalsOf(clause) : [])]) bound.add(name)
    }
    for (let count = -1; bound.size !== count; ) {
      count = bound.size
      for (const clause of this.clauses) {
        if (clause.kind !== 'function' || !clause.args.every((arg) => arg.kind !== 'variable' || bound.has(arg.name)))
          continue
        for (const name of boundBy(clause.binding)) bound.add(name)
      }
    }
    return bound
  }

  private operand(arg: Argument, text: string): Variable {
    const { resolver } = this
    if (arg.kind === 'variable') return this.variable(arg.name)
    if (arg.kind === 'constant') return resolver.constant({ value: arg.value })
    if (arg.kind === 'source') return resolver.constant({ input: resolver.names.source(arg.name, this.source, text) })
    return resolver.variable('_', BLANK)
  }

  /** The variable that holds an argument in the form that a place of this type stores. */
  private placed(arg: Argument, source: number, type: Type | undefined, attribute?: Variable): Variable {
    if (arg.kind === 'constant' && type) return this.resolver.constant({ value: arg.value }, type)
    const variable = this.operand(arg, '')
    const isConverted = isRaw(variable) || (isKeywordType(variable.type) && !isKeywordType(type))
    return isConverted ? this.stored(variable, source, type, attribute) : variable
  }

  private stored(from: Variable, source: number, type: Type | undefined, attribute?: Variable): Variable {
    const shape = type ? this.resolver.shapes.ofType(type) : OPEN
    const mode = { type, isExternal: type !== undefined && from.isExternal, shape }
    return this.converted(attribute ? [from, attribute] : [from], toStored(source, type), mode, type !== undefined)
  }

  private converted(inputs: Variable[], convert: Conversion, mode: Mode, isSingle = true): Variable {
    const [{ name }] = inputs
    const to = this.resolver.variable(name, mode)
    this.goals.push({ kind: 'conversion', text: name, convert, isSingle, inputs, outputs: [to] })
    return to
  }

  private addPattern(clause: PatternClause): void {
    const { text } = clause
    const { names } = this.resolver
    const source = names.source(clause.source, this.source, text)
    const view = names.views[source]
    if (view) this.addDatoms(clause, source, view)
    else this.addTuples(clause, source)
  }

  private addDatoms(clause: PatternClause, source: number, view: View): void {
    const { text } = clause
    const { args, attribute, isEmpty, partition } = this.resolver.names.places(clause, view)
    if (partition?.kind === 'variable') {
      this.addFunction({ ...ENTITY_ZERO, text, binding: { kind: 'variable', name: partition.name } })
    }
    const [e, a, v, tx, added] = args.map((arg) => (arg?.kind === 'blank' ? undefined : arg))
    const named = a && this.placed(a, source, { source, isAttribute: true })
    const outputs = [
      e && this.placed(e, source, { source }),
      named,
      // An attribute that is given is not open: a value is read as that attribute would store it.
      v && this.placed(v, source, typeOfValues(source, attribute), named?.isExternal ? named : undefined),
      tx && this.placed(tx, source, { source }),
      added && this.operand(added, text),
    ]
    this.goals.push({ kind: 'pattern', text, source, isHistory: view.history, attribute, isEmpty, inputs: [], outputs })
  }

  private addTuples({ args, text }: PatternClause, input: number): void {
    const items = args.map(({ kind }): Binding => (kind === 'blank' ? { kind } : { kind: 'variable', name: '' }))
    const outputs = args.filter(({ kind }) => kind !== 'blank').map((arg) => this.operand(arg, text))
    this.bind(text, { kind: 'tuples', input }, [], { kind: 'collection', item: { kind: 'tuple', items } }, outputs)
  }

  private addFunction(clause: FunctionClause): void {
    const { text, binding } = clause
    const { names, shapes } = this.resolver
    const callee = names.callee(clause)
    const negation = callee.kind === 'built-in' && callee.name === 'missing?' && this.missingAsNot(clause)
    if (negation) {
      this.addNot(negation)
      return
    }
    const inputs = this.prepared(callee, this.inputsOf(clause, callee))
    const outputs = destructure(binding, shapes.ofResult(clause, this.source, this.shapes)).map(([name, shape]) => {
      const target = this.variable(name)
      if (!this.outer.has(name) || !isRaw(target) || !needsComparing(shape, target, binding)) return target
      const result = this.resolver.variable(name, externalAs(holdsEntities(target.shape) ? target.shape : shape))
      this.bind(text, EQUALS, this.prepared(EQUALS, [result, target]), undefined)
      return result
    })
    this.bind(text, callee.kind === 'query' ? this.nestedQuery(inputs) : callee, inputs, binding, outputs)
  }

  /**
   * Returns `(missing? $ ?e :a)` as `(not [$ ?e :a])`, which can be an anti-join. The two agree on an entity, and `?e` is
   * one if a pattern beside it has it first.
   */
  private missingAsNot({ args: [given, e, a], binding, text }: FunctionClause): NotClause | undefined {
    if (binding || given.kind !== 'source' || e.kind !== 'variable' || a.kind !== 'constant') return undefined
    const { names } = this.resolver
    const source = names.database(given.name, this.source, text)
    const { schema, history } = names.views[source] as View
    const describesIt = (other: Clause): boolean => {
      const [first] = other.args
      const isAboutIt = other.kind === 'pattern' && first.kind === 'variable' && first.name === e.name
      return isAboutIt && names.source(other.source, this.source, text) === source
    }
    if (history || !(a.value instanceof Keyword && schema.attribute(a.value)) || !this.clauses.some(describesIt))
      return undefined
    return { kind: 'not', text, args: [e], clauses: [{ kind: 'pattern', text, source: given.name, args: [e, a] }] }
  }

  private nestedQuery([, ...inputs]: Variable[]): Callee {
    const sources = inputs.map((input) => (input as Constant).input ?? -1)
    const renumber = (source: number): number => this.resolver.names.innerSource(sources, source)
    return { kind: 'query', shapes: inputs.map(({ shape }) => withSources(shape, renumber)) }
  }

  /** A function's arguments, with each given value read as what it is compared with, or checked as a regular expression. */
  private prepared(callee: Callee, args: Variable[]): Variable[] {
    if (callee.kind !== 'comparison' && callee.kind !== 'built-in') return args
    const shapes = args.map(({ shape }) => shape)
    const common = mergeAll(shapes)
    // A comparison reads an id or a name beside an entity by itself.
    if (callee.kind === 'comparison' && common.kind === 'entity') return args
    const targets = callee.kind === 'comparison' ? args.map(() => common) : comparedShapes(callee.name, shapes)
    const regex = callee.kind === 'built-in' ? callee.builtIn.regex : undefined
    return args.map((arg, i) => {
      if (i === regex?.at && !isFromData(arg.shape))
        return this.converted([arg], toRegex(regex.takesText), externalAs(INPUT))
      const isConverted = !arg.type && (arg.isExternal || anyPart(arg.shape, ({ kind }) => kind === 'external'))
      if (!isConverted || !targets[i] || !affectsComparison(targets[i])) return arg
      return this.converted([arg], toComparable(targets[i]), externalAs(targets[i]))
    })
  }

  private inputsOf(clause: FunctionClause, callee: Callee): Variable[] {
    const { name, args, text } = clause
    const { resolver } = this
    const [first, ...rest] = args
    const operands = (list: readonly Argument[]): Variable[] => list.map((arg) => this.operand(arg, text))
    if (callee.kind === 'user' && !callee.apply) {
      const input = inputNamed(resolver.names.query, name)
      return [name[0] === '?' ? this.variable(name) : resolver.constant({ input }), ...operands(args)]
    }
    if (callee.kind === 'query' && first.kind === 'constant') {
      readQuery(first.value) // Its mistakes are reported even if it never runs.
      return [resolver.constant({ value: new Opaque(first.value) }), ...operands(rest)]
    }
    if (callee.kind !== 'built-in' || !callee.builtIn.reads || first.kind !== 'source') {
      const takesSources = callee.kind === 'user' || callee.kind === 'query'
      if (takesSources || args.every(({ kind }) => kind !== 'source')) return operands(args)
      throw invalidQuery(`${name} takes no source.`, text)
    }
    const source = resolver.names.database(first.name, this.source, text)
    if (callee.builtIn.reads === 'database') return operands(args)
    if (callee.name !== 'missing?') checkSingleValued(clause, callee.name, resolver.names.views[source] as View)
    return [this.operand(first, text), this.placed(rest[0], source, { source }), ...operands(rest.slice(1))]
  }

  private addCall(clause: CallClause): void {
    const { resolver } = this
    const rule = resolver.names.rule(clause)
    const source = resolver.names.sourceWithin(clause, this.source)
    const types = resolver.types.ofParams(rule, source)
    const outputs = clause.args.map((arg, i) => {
      const type = types[i]
      if (arg.kind === 'blank')
        return resolver.variable('_', {
          type,
          isExternal: false,
          shape: type ? resolver.shapes.ofType(type) : PLAIN,
        })
      return type ? this.placed(arg, type.source, type) : this.operand(arg, clause.text)
    })
    const predicate = resolver.predicate(rule, source, outputs)
    this.goals.push({ kind: 'call', text: clause.text, predicate, inputs: [], outputs })
  }

  private addNot(clause: NotClause): void {
    const shared = variablesOf([clause])
    const inputs = shared.map((name) => this.variable(name))
    const source = this.resolver.names.sourceWithin(clause, this.source)
    const shapes = new Map(shared.map((name, i) => [name, inputs[i].shape]))
    const scope = new Scope(this.resolver, clause.clauses, source, shapes, shared)
    for (const [i, name] of shared.entries()) scope.adopt(name, inputs[i])
    this.goals.push({ kind: 'not', text: clause.text, goals: scope.resolve(), inputs, outputs: [] })
  }
}
