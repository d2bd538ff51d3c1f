// The `edn` tag.
import { VarveError } from '../../model/errors.js'
import { checkSize, markedBy, type Scale } from '../../model/measure.js'
import { Data, isPlainObject, List, Ref, setOwn } from '../../model/values.js'
import { HOLE, readEdn } from './reader.js'
import { Spliced } from './spliced.js'

/** The result of the `edn` tag: a query, a rule set, a pull pattern, transaction data, or a part of one. */
export class Edn {
  /** @internal What `parseEdn` would give, with a `Spliced` for each spliced value that could pass for syntax. */
  readonly form: unknown
  declare private readonly isEdn: true

  /** @internal */
  constructor(form: unknown) {
    this.form = form
  }
}

/** The strings that a pull pattern in plain JavaScript has in place of symbols. */
const PULL_WORDS: ReadonlySet<unknown> = new Set(['*', '...', 'limit', 'default'])

function mayPassForSyntax(value: unknown): boolean {
  return (typeof value === 'object' && value !== null) || typeof value === 'function' || PULL_WORDS.has(value)
}

/** Templates spliced into each other can make a form deeper and larger than any of their texts. */
const COMPOSED: Scale = { size: 'querySize', depth: 'nesting', weightOf: () => 1, marked: markedBy }

/**
 * Reads a template as EDN. A spliced value is always a value and never syntax, so users' input is safe in it. Another
 * result of `edn` splices as a form. Backslashes are EDN's, not JavaScript's.
 */
export function edn(strings: TemplateStringsArray, ...values: unknown[]): Edn {
  if (!Array.isArray(strings?.raw))
    throw new VarveError('INVALID_VALUE', 'edn is a tag: write edn`…`, or use parseEdn.')
  const holes = new Map<number, unknown>()
  let text = strings.raw[0]
  for (const [i, value] of values.entries()) {
    if (value === undefined)
      throw new VarveError('INVALID_VALUE', `Spliced value ${i + 1} is undefined.`, { position: i })
    holes.set(text.length, value instanceof Edn ? value.form : mayPassForSyntax(value) ? new Spliced(value) : value)
    text += HOLE + strings.raw[i + 1]
  }
  const form = readEdn(text, holes)
  if (values.some((value) => value instanceof Edn)) checkSize(form, COMPOSED)
  return new Edn(form)
}

/** A form with each spliced value put in its place, for where nothing is syntax. */
export function unspliced(form: unknown): unknown {
  if (form instanceof Spliced) return form.value
  if (form instanceof Ref) return new Ref(unspliced(form.id) as number)
  if (form instanceof Data) return new Data(unspliced(form.value))
  if (Array.isArray(form)) return form instanceof List ? List.from(form, unspliced) : form.map(unspliced)
  if (form instanceof Set) return new Set(Array.from(form, unspliced))
  if (form instanceof Map) return new Map(Array.from(form, ([key, item]) => [unspliced(key), unspliced(item)]))
  if (!isPlainObject(form)) return form
  const object: Record<string, unknown> = {}
  for (const [key, item] of Object.entries(form)) setOwn(object, key, unspliced(item))
  return object
}
