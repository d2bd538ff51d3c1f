// Run with `-u` to accept a changed plan, once you have read it.
import { expect, test } from 'vitest'
import { connect } from '../support/fixture.js'

const range = (length) => Array.from({ length }, (_, i) => i + 1)

const SCHEMA = {
  name: { type: 'string', unique: 'identity' },
  city: { type: 'string' },
  knows: { type: 'ref', many: true },
  boss: { type: 'ref' },
  author: { type: 'ref' },
  at: { type: 'long' },
  words: { type: 'long' },
  lang: { type: 'string' },
  'author+at': { type: 'tuple', tupleAttrs: ['author', 'at'] },
}

const ABOVE = '[[(above ?a ?b) [?a :boss ?b]] [(above ?a ?b) [?a :boss ?c] (above ?c ?b)]]'

const QUERIES = {
  'point-lookup': ['[:find ?city :where [?p :name "p7"] [?p :city ?city]]'],
  'range-scan': ['[:find ?w :where [?m :at ?t] [(< 100 ?t 120)] [?m :words ?w]]'],
  'ordered-scan': ['[:find ?t ?n :where [?m :at ?t] [?m :author ?p] [?p :name ?n] :order-by [?t :desc] :limit 5]'],
  composite: ['[:find ?m ?t :where [?p :name "p1"] [?m :author ?p] [?m :at ?t] :order-by [?t :desc] :limit 5]'],
  'top-k': [
    '[:find ?w ?t :where [?p :city "c3"] [?m :author ?p] [?m :at ?t] [(quot ?t 7) ?w] :order-by [?w] :limit 5]',
  ],
  extremes: ['[:find (min ?t) (max ?t) :where [_ :at ?t]]'],
  'skip-scan': ['[:find ?lang :where [_ :lang ?lang]]'],
  'anti-join': ['[:find (count ?p) :where [?p :name] (not [_ :boss ?p])]'],
  'semi-join': ['[:find ?n :where [?p :name ?n] [?p :city "c3"] [?p :knows ?f] [?f :city "c4"]]'],
  equality: ['[:find ?b :where [?a :name "p7"] [?a :city ?x] [?b :city ?y] [(= ?x ?y)]]'],
  triangles: ['[:find (count ?a) :with ?b ?c :where [?a :knows ?b] [?b :knows ?c] [?c :knows ?a]]'],
  'chain-count': ['[:find (count ?a) :with ?b ?c ?d :where [?a :knows ?b] [?b :knows ?c] [?c :knows ?d]]'],
  group: ['[:find ?city (sum ?w) :with ?m :where [?m :words ?w] [?m :author ?p] [?p :city ?city]]'],
  union: ['[:find ?x :where [?p :name "p7"] (or [?p :knows ?x] [?p :boss ?x])]'],
  recursion: ['[:find ?a :in $ % :where [?b :name "p3"] (above ?a ?b)]', ABOVE],
  'hash-join': ['[:find ?p ?other :where [?p :boss ?b] [?b :city ?city] [?other :city ?city ?tx] [?tx :db/txInstant]]'],
}

test('plans match their golden files', async () => {
  const conn = await connect({ sync: false, schema: SCHEMA })
  const person = (i) => ({
    'db/id': `p${i}`,
    name: `p${i}`,
    city: `c${i % 20}`,
    boss: i > 1 ? `p${i >> 1}` : undefined,
    knows: range(6).map((k) => `p${((i * k * 7 + k * k) % 300) + 1}`),
  })
  const post = (i) => ({ author: `p${i % 2 ? 1 : (i % 300) + 1}`, at: i, words: i % 97, lang: `l${i % 3}` })
  await conn.transact([...range(300).map(person), ...range(2000).map(post)])
  for (const [name, [query, ...inputs]] of Object.entries(QUERIES)) {
    await expect(`${query}\n\n${conn.db().explain(query, ...inputs)}\n`).toMatchFileSnapshot(`plans/${name}.txt`)
  }
})
