// Inputs that are nearly right, which reach much further than noise does.
import fc from 'fast-check'
import { data, edn, kw, List, parseEdn, ref, sym, VarveError } from 'varve'
import { nested, scalar } from '../support/arbitraries.js'

const WORDS =
  `[ ] ( ) { } #{ " \\ ; ' # #_ ## #: #:a{ #" , nil true 0 -1 1 2 1.5 1e400 1N 1.5M 01 ##NaN ##Inf "" "a" ":name"
  "\\u12" \\a #inst #uuid #ref #data #map #bytes #kw #literal #db/id #voc/lstr "2020-02-14" [] () {} #{} {:toString,1}
  :db/id :db/ident :db/add :db/retract :db/cas :db/retractEntity :db/valueType :db.type/tuple :db/tupleAttrs :db/unique
  :name :age :friend :_friend :tags :any :blob :pair :ada :__proto__ :constructor [:name,"Ada"] :as :limit :default * ...
  :find :in :with :where :keys :order-by :offset :desc $ $2 % _ . ?e ?a ?v ?n [?e,...] [[?e,?v]] not not-join or or-join
  and pull q count sum min max median sample rand distinct ground get-else get-some missing? tuple untuple fulltext
  + - / quot mod < = != str subs re-find get nth range count keyword name year knows`.split(/\s+/)

const word = fc.constantFrom(...WORDS)

/** Words of EDN in any order. */
export const soup = fc.array(word, { maxLength: 12 }).map((words) => words.join(' '))

/** One of some texts, with a few of its tokens replaced, dropped or added to. */
export function mutatedText(texts) {
  const edit = fc.tuple(fc.nat(), fc.constantFrom([1, 1], [1, 1], [1, 0], [0, 1]), word)
  return fc.tuple(fc.constantFrom(...texts), fc.array(edit, { minLength: 1, maxLength: 2 })).map(([text, edits]) => {
    const tokens = text.match(/#?"[^"]*"|#\{|[[\](){}]|[^\s[\](){}]+/g)
    for (const [at, [dropped, added], token] of edits)
      tokens.splice(at % tokens.length, dropped, ...(added ? [token] : []))
    return tokens.join(' ')
  })
}

function cyclic(container, add) {
  add(container)
  return container
}

/** What no careful program would pass. Each is made afresh, since a call may keep or freeze it. */
const ODDITIES = [
  ...[undefined, null, Number.NaN, -0, -1, 0.5, 2 ** 53, 2 ** 52 + 1, Infinity, 1n, '', ':', '\ud800'].map(
    (v) => () => v,
  ),
  () => Symbol('odd'),
  () => () => 1,
  () => /odd/,
  () => new Date(Number.NaN),
  () => new Error('odd'),
  () => new (class Odd {})(),
  () => new Float64Array(2),
  () => new Array(2),
  () => Promise.resolve(),
  () => Object.create(null),
  () => ({ toString: 1, valueOf: 1, length: 2 }),
  () => JSON.parse('{"__proto__": {"name": 1}, "constructor": 1}'),
  () => cyclic([1], (array) => array.push(array)),
  () => cyclic(['friend'], (array) => array.push(array)),
  () => cyclic({}, (object) => Object.assign(object, { friend: object })),
  () => cyclic(new Set(), (set) => set.add(set)),
  () => edn`[:name ${kw('age')}]`,
]

const form = fc.constantFrom(...WORDS.filter(isForm)).map((text) => parseEdn(text))
const name = fc.constantFrom(
  'name',
  'age',
  'friend',
  '_friend',
  'tags',
  'any',
  'blob',
  'pair',
  'db/id',
  'db/ident',
  '*',
)

function isForm(text) {
  try {
    parseEdn(text)
    return true
  } catch {
    return false
  }
}

/** Any JavaScript value, valid or not. */
export const { anything } = fc.letrec((tie) => ({
  anything: fc.oneof(
    { maxDepth: 2 },
    { weight: 8, arbitrary: fc.constantFrom(...ODDITIES).map((make) => make()) },
    { weight: 5, arbitrary: form },
    { weight: 2, arbitrary: name },
    { weight: 2, arbitrary: scalar },
    nested,
    { weight: 2, arbitrary: fc.array(tie('anything'), { maxLength: 3 }) },
    fc.tuple(name, tie('anything')),
    fc.tuple(name, tie('anything')).map((entry) => Object.fromEntries([entry])),
    fc.tuple(tie('anything'), tie('anything')).map((entry) => new Map([entry])),
    fc.tuple(fc.constantFrom(...wrappers()), tie('anything')).map(([wrap, inner]) => wrap(inner)),
  ),
}))

function wrappers() {
  return [ref, data, (v) => new Set([v]), (v) => List.of(sym('quote'), v), (v) => edn`${v ?? null}`]
}

/** A copy of an array or object with the `at`th of all the parts in it replaced. */
function replaced(whole, at, part) {
  let seen = 0
  function copy(node) {
    const item = (inner) => (seen++ === at ? part : copy(inner))
    if (Array.isArray(node)) return node.constructor.from(node, item)
    if (node?.constructor !== Object) return node
    return Object.fromEntries(Object.entries(node).map(([key, inner]) => [key, item(inner)]))
  }
  const result = copy(whole)
  return at < seen || seen === 0 ? result : replaced(whole, at % seen, part)
}

/** One of some arrays, with one part of it, at any depth, replaced by anything. */
export function mutatedData(samples) {
  const place = fc.noBias(fc.nat(9999))
  return fc.tuple(fc.constantFrom(...samples), place, anything).map(([sample, at, part]) => replaced(sample, at, part))
}

/** Each oddity in the place of each item of some arrays. */
export function oddItems(samples) {
  return samples.flatMap((sample) => sample.flatMap((_, i) => ODDITIES.map((make) => sample.with(i, make()))))
}

/**
 * Runs `work` on examples and then on inputs, and throws what it throws unless that is a `VarveError` about the input. Gives how many inputs
 * had a result and how many an error, so that a test can show that it has reached both.
 */
export async function fuzz(inputs, runs, work, examples = []) {
  const tally = { results: 0, errors: 0 }
  const property = fc.asyncProperty(inputs, async (input) => {
    try {
      await work(input)
      tally.results++
    } catch (error) {
      const isAboutInput =
        error instanceof VarveError && !['CORRUPT', 'STORAGE', 'CLOSED', 'TIMEOUT'].includes(error.code)
      if (!isAboutInput || error.cause instanceof TypeError || error.cause instanceof RangeError) throw error
      tally.errors++
    }
  })
  await fc.assert(property, { numRuns: runs + examples.length, examples: examples.map((input) => [input]) })
  return tally
}
