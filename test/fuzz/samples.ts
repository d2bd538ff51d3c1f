// A small database, and valid input for it of every shape, for the fuzzers to spoil.
import { data, kw, ref } from 'varve'

export const SCHEMA = `[
  {:db/ident :name :db/valueType :db.type/string :db/unique :db.unique/identity :db/fulltext true}
  {:db/ident :age :db/valueType :db.type/long}
  {:db/ident :friend :db/valueType :db.type/ref :db/unique :db.unique/value}
  {:db/ident :parts :db/valueType :db.type/ref :db/cardinality :db.cardinality/many :db/isComponent true}
  {:db/ident :tags :db/valueType :db.type/keyword :db/cardinality :db.cardinality/many}
  {:db/ident :any :db/valueType :db.type/any}
  {:db/ident :blob :db/valueType :db.type/data}
  {:db/ident :pair :db/valueType :db.type/tuple :db/tupleTypes [:db.type/ref :db.type/instant]}
  {:db/ident :both :db/valueType :db.type/tuple :db/tupleAttrs [:name :age] :db/unique :db.unique/identity}]`

export const FACTS = `[
  {:db/id "ada" :db/ident :ada :name "Ada" :age 36 :friend "bo" :tags [:a :b] :any 1.5M :blob {:k [1 #{2}]}}
  {:db/id "bo" :name "Bo" :age 7 :friend "ada" :any #ref "ada" :pair ["ada" #inst "2020"] :parts [{:age 1}]}]`

export const PATTERNS = [
  '[* {:friend ...} {:_friend [:name]}]',
  '[(:tags :limit 1 :as "t") (:none :default [1]) {(:parts :limit 2) [:db/id :age]} {:friend 2}]',
  '[(limit :tags 1) (default :none 0) "name" :pair :any :blob]',
]

export const RULES = '[[(knows ?e ?v) [?e :friend ?v]] [(knows [?e] ?v) [?e :friend ?n] (knows ?n ?v)]]'

/** Each takes the rules and a number. */
export const QUERIES = [
  ':find ?e ?a ?v :where [?e :age ?n] [?e ?a ?v _ true]',
  ':find [?v ...] :where (knows :ada ?v) (not [?v :age ?n]) [$ ?v :any]',
  ':find (pull ?e [:name {:friend 1}]) . :where (or-join [?e ?n] [?e :tags :a] (and [?e :age ?v] [(< ?v ?n)]))',
  ':find ?e (sum ?v) (max 2 ?v) :with ?a :keys e s m :where [?e :age ?v] [?e ?a] :order-by [(sum ?v) :desc] :limit 2',
  ':find [?a ?v] :where [[:name "Ada"] :name ?e] [(subs ?e 1 2) ?a] [(re-find #"d+" ?a) ?v] :offset 0',
  ':find ?a ?v :where [?e :pair ?t] [(untuple ?t) [?a _]] [(get-else $ ?a :age 0) ?v] (not-join [?e] [?e :tags])',
  ':find (median ?v) (distinct ?a) :where [(ground [[1 :a] [2.5M "b"]]) [[?e ?a]]] [(/ ?e ?n) ?v]',
  ':find ?v :where [(q [:find (count ?e) :where [?e :name]] $) [[?v]]] [(fulltext $ :name "ada") [[?e]]]',
  ':find ?a :where [?e :blob ?v] [(get ?v :k) ?k] [(nth ?k 0) ?i] [(str ?i ?v ?n) ?a] [(missing? $ ?e :pair)]',
].map((sections) => `[${sections.replace(':where', ':in $ % ?n :where')}]`)

export const TRANSACTIONS = [
  '[{:db/id "x" :name "Cy" :tags #{:c} :parts [{:age 2 :any #data [1]}] :_parts :ada :new {:deep [1 2]}}]',
  '[[:db/add [:name "Bo"] :pair [:ada #inst "2021"]] [:db/retract :ada :tags :a] [:db/retract :ada :any]]',
  '[[:db/cas :ada :age 36 37] [:db/retractEntity [:friend :ada]] [:db/add "datomic.tx" :note "why"]]',
  '[{:both ["Ada" 36] :blob nil :any #ref [:name "Bo"]} {"name" "Di" :db/id #db/id [:db.part/user -1]}]',
  '[{:db/ident :t :db/valueType :db.type/tuple :db/tupleType :db.type/long :db/doc "d"} {:t [1 2]}]',
  '[{:db/ident :c :db/valueType :db.type/tuple :db/tupleAttrs [:age :friend]} [:db/add :any :db/ident :some]]',
  '[{:db/id :tags :db/unique :db.unique/value} [:db/add "datomic.tx" :db/prefix ["ex" "http://example.org/"]]]',
]

const ADA = ['name', 'Ada']
const OPTIONS = { instant: new Date(), meta: { why: 'a test' }, triples: false }
const REQUEST = {
  query: '[:find ?e :in $ [?v ...] :where [?e :age ?v]]',
  args: [[7]],
  limit: 1,
  offset: 0,
  names: true,
}

/** Valid arguments for each method of `Db` that takes any. */
export const DB_CALLS = {
  q: [[REQUEST], ['[:find ?v :in $ $2 [?e ?a] [[?n]] :where [?e ?a ?v] [$2 ?n ?v]]', [[1, 36]], [ADA, 'age'], [[1]]]],
  explain: [[{ ...REQUEST, timeout: 60_000, maxRows: 100 }], ['[:find ?e :in $ ?v :where [?e _ ?v]]', 36]],
  pull: [[['*', { friend: ['name'] }, ['tags', { limit: 1, as: 't', default: 0 }]], ADA]],
  pullMany: [['[:name]', [1, ADA]]],
  entity: [[ADA]],
  entid: [[ADA], [['both', ['Ada', 36]]], [['friend', kw('ada')]]],
  name: [[ADA]],
  datoms: [
    ['eavt', ADA, 'pair', [1, null], 1],
    ['avet', 'any', 1],
    ['vaet', 1, 'friend', 2],
  ],
  seekDatoms: [
    ['avet', 'blob', [1], 1],
    ['aevt', 'age', 1, 36],
  ],
  rseekDatoms: [
    ['avet', 'friend', 1],
    ['eavt', 1, 'tags', 'a'],
  ],
  indexRange: [
    ['age', 1, 50],
    ['pair', [1], [2, null]],
    ['any', 1, 'z'],
  ],
  attribute: [['age']],
  asOf: [[1]],
  since: [[1]],
  diff: [[null]],
  with: [
    [[{ name: 'Cy', any: ref(ADA), blob: data([1]) }], OPTIONS],
    [[['db/add', kw('s'), 'p', kw('o')]], { triples: true }],
  ],
}

const listener = () => {}

/** The same for `Connection`, but for `backup`, which would write a file wherever a string pointed. */
export const CONNECTION_CALLS = {
  transact: [[[{ name: 'Ada', any: 1 }], { meta: { why: 'a test' }, instant: undefined }]],
  update: [[ADA, (draft) => void Object.assign(draft, { age: 1 }), { meta: {} }]],
  revert: [[3, { meta: {} }]],
  log: [[{ from: 1, to: 3 }]],
  listen: [[listener]],
  watch: [[REQUEST.query, [[7]], listener]],
  excise: [[['name', 'Bo'], { attributes: ['age'] }]],
}
