// Queries and rules, from any of the forms that a user may give. Each text is parsed once.
import { Cache } from '../../../index/cache.js'
import { Sym } from '../../../model/keyword.js'
import { checkLimit } from '../../../model/limits.js'
import { Data, isPlainObject, List, Ref } from '../../../model/values.js'
import { printEdn } from '../../edn/printer.js'
import { readEdn } from '../../edn/reader.js'
import { Spliced } from '../../edn/spliced.js'
import { Edn } from '../../edn/template.js'
import { parseRules } from './clauses.js'
import { partsOf } from './forms.js'
import { parseQuery } from './query.js'
import type { Query, Rules } from './syntax.js'

/** The characters of text whose parses and plans are kept. Each text also counts for a fixed overhead. */
const CACHED_TEXT = 2 ** 20
const OVERHEAD = 1000

function reader<T>(parse: (form: unknown) => T): (given: unknown) => T {
  const byText = new Cache<string, T>(CACHED_TEXT)
  const byTemplate = new WeakMap<Edn, T>()

  function readText(text: string): T {
    const known = byText.get(text)
    if (known) return known
    checkLimit('querySize', text.length)
    const parsed = parse(readEdn(text))
    byText.set(text, parsed, text.length + OVERHEAD)
    return parsed
  }

  /** Data can be changed between calls, so it is known by its text. */
  function readData(form: unknown): T {
    const survey = new Survey()
    const whole = survey.visit(form, 0)
    return survey.isPrintable ? readText(printEdn(whole)) : parse(whole)
  }

  return (given) => {
    if (typeof given === 'string') return readText(given)
    if (!(given instanceof Edn)) return readData(given)
    if (!byTemplate.has(given)) byTemplate.set(given, readData(given.form))
    return byTemplate.get(given) as T
  }
}

/** Holds data to the limits on text, and opens the templates in it. */
class Survey {
  /** Whether its text means just the same. */
  isPrintable = true
  private size = 0

  visit(form: unknown, depth: number): unknown {
    checkLimit('nesting', depth)
    checkLimit('querySize', ++this.size)
    if (form instanceof Edn) return this.visit(form.form, depth + 1)
    if (Array.isArray(form))
      return (form instanceof List ? List : Array).from(form, (item) => this.visit(item, depth + 1))
    if (form instanceof Ref || form instanceof Data) this.visit(form instanceof Ref ? form.id : form.value, depth + 1)
    else if (isPlainObject(form) || form instanceof Set || form instanceof Map) {
      for (const part of partsOf(form)) this.visit(part, depth + 1)
    } else this.isPrintable &&= isPrintableAtom(form)
    return form
  }
}

function isPrintableAtom(form: unknown): boolean {
  if (typeof form === 'string') return form.length <= OVERHEAD
  if (typeof form !== 'object') return form !== undefined && typeof form !== 'function' && typeof form !== 'symbol'
  return form === null || form instanceof Sym || (Object.isFrozen(form) && !(form instanceof Spliced))
}

export const readQuery: (query: unknown) => Query = reader(parseQuery)
export const readRules: (rules: unknown) => Rules = reader(parseRules)
