// Import, export and import again gives the same data, in each format that can hold it.
import fc from 'fast-check'
import { isomorphic } from 'rdf-isomorphic'
import { data, decimal, kw, literal, open, ref, sym, uri, uuid } from 'varve'
import { formatCsv, importStream, prefixes } from 'varve/io'
import { expect, test } from 'vitest'
import { connect, EFFORT } from '../support/fixture.js'
import { exported, graphOf, load, parseRdf, records } from './files.js'

const numRuns = 15 * EFFORT

const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 6 }),
  fc.string({ unit: fc.constantFrom(...' \t\r\n,;|"\'=+-@\\#:_.01ea'), maxLength: 5 }),
)
const number = fc.oneof(
  fc.integer(),
  fc.double({ noNaN: true }),
  fc.bigInt().map((n) => n + 2n ** 260n),
)
const date = fc.date({ noInvalidDate: true })
const name = fc.constantFrom('a', 'b/c', '__proto__', 'US Gross', '=x', 'é,"', 'urn:x:y', 'a%20b', 'x:y z')
const scalar = fc.oneof(
  text,
  number,
  fc.boolean(),
  date,
  fc.uint8Array({ maxLength: 4 }),
  fc.uuid().map(uuid),
  text.map((value) => literal(value, { language: 'en-GB' })),
  text.map((value) => literal(value, { datatype: 'urn:type' })),
  fc.constantFrom(decimal('1.50'), uri('urn:a'), sym('a')),
)
const nested = fc.oneof(
  fc.array(scalar, { maxLength: 3 }),
  fc.dictionary(name, scalar, { maxKeys: 1, noNullPrototype: true }),
  scalar.map((value) => new Set([value])),
)

/** Everything about a database that does not depend on its ids. Each entity has a unique `n`. */
function described(db) {
  const label = (id) => db.name(id) ?? [...db.datoms('eavt', id, 'n')][0].v
  return new Set(
    [...db.datoms('eavt')]
      .filter(({ e }) => e < 2 ** 50)
      .map(({ e, a, v }) => [
        label(e),
        a,
        db.attribute(`:${a}`).type === 'ref' ? { to: label(v) } : v?.id ? { to: label(v.id) } : v,
      ]),
  )
}

/** Runs a check on a database, and on another that has imported its export. */
async function roundTrip(format, fill, check) {
  const [first, second] = [await open(), await open()]
  await fill(first)
  await importStream(second, await exported(first.db(), format), { format })
  await check(second.db(), first.db())
  await Promise.all([first.close(), second.close()])
}

const expectSame = (after, before) => expect(described(after)).toEqual(described(before))

function facts(value) {
  const entity = fc.nat(3)
  return fc
    .array(
      fc.tuple(
        entity,
        name,
        fc.oneof(
          value,
          entity.map((n) => ref(`e${n}`)),
        ),
      ),
      { maxLength: 12 },
    )
    .map((all) => [
      ...[0, 1, 2, 3].map((n) => ({ 'db/id': `e${n}`, n })),
      ...all.map(([n, a, v]) => ['db/add', `e${n}`, a, v]),
    ])
}

test('EDN holds every value, and the schema', async () => {
  const property = fc.asyncProperty(facts(fc.oneof(scalar, name.map(kw), nested.map(data))), (tx) =>
    roundTrip(
      'edn',
      (conn) => conn.transact(tx),
      (after, before) => {
        expectSame(after, before)
        expect(after.attributes()).toEqual(before.attributes())
      },
    ),
  )
  await fc.assert(property, { numRuns })
})

test.each(['ntriples', 'nquads', 'turtle', 'trig', 'jsonld'])('%s holds every value of triples', async (format) => {
  const property = fc.asyncProperty(facts(fc.oneof(scalar, name.map(kw), nested)), (tx) =>
    roundTrip(format, (conn) => conn.transact(tx, { triples: true }), expectSame),
  )
  await fc.assert(property, { numRuns })
})

test('any literal is exported as the term that was imported', async () => {
  const lexical = fc.oneof(
    text,
    number.map(String),
    date.map((value) => value.toISOString()),
    fc.base64String({ maxLength: 8 }),
  )
  const types = ['integer', 'double', 'boolean', 'dateTime', 'base64Binary', 'decimal']
  const type = fc.constantFrom('urn:varve:edn', ...types.map((local) => `http://www.w3.org/2001/XMLSchema#${local}`))
  const property = fc.asyncProperty(fc.array(fc.tuple(lexical, type), { maxLength: 30 }), async (terms) => {
    const source = terms.map(([value, iri], i) => `<urn:s${i}> <urn:p> ${JSON.stringify(value)}^^<${iri}> .\n`).join('')
    await roundTrip(
      'turtle',
      (conn) => importStream(conn, source, { format: 'ntriples' }),
      async (after) => {
        expect(isomorphic(await graphOf(after), parseRdf(source))).toBe(true)
      },
    )
  })
  await fc.assert(property, { numRuns })
})

test.each(['json', 'jsonl'])('%s holds records, with their nesting', async (format) => {
  const plain = fc.oneof(
    text,
    fc.boolean(),
    fc.integer(),
    fc.double({ noNaN: true, min: -1e15, max: 1e15 }),
    fc.constant(null),
  )
  const { record } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      plain,
      fc.array(text, { maxLength: 3 }),
      fc.array(fc.integer(), { minLength: 1, maxLength: 3 }),
      tie('record'),
    ),
    record: fc.dictionary(name, tie('value'), { maxKeys: 3 }).map((fields) => ({ ...fields, n: 'NUMBER' })),
  }))
  const property = fc.asyncProperty(fc.array(record, { maxLength: 4 }), (all) => {
    let n = 0
    const source = JSON.stringify(all).replaceAll('"NUMBER"', () => String(n++))
    return roundTrip(format, (conn) => importStream(conn, source, { format: 'json' }), expectSame)
  })
  await fc.assert(property, { numRuns })
})

test.each(['csv', 'tsv'])('%s holds tables', async (format) => {
  const recent = fc.date({ noInvalidDate: true, min: new Date('1000-01-01'), max: new Date('9999-01-01') })
  const kinds = [text, number, fc.boolean(), recent].map((kind) =>
    fc.array(fc.option(kind), { minLength: 4, maxLength: 4 }),
  )
  const property = fc.asyncProperty(fc.dictionary(name, fc.oneof(...kinds), { maxKeys: 4 }), (table) => {
    const rows = [0, 1, 2, 3].map((n) => [n, ...Object.values(table).map((cells) => cells[n])])
    const source = formatCsv([['n', ...Object.keys(table)], ...rows])
    return roundTrip(format, (conn) => importStream(conn, source, { format: 'csv' }), expectSame)
  })
  await fc.assert(property, { numRuns })
})

test.each(['csv', 'json', 'edn'])(
  '%s keeps refs, names and several values, beside data that is there',
  async (format) => {
    const conn = await connect()
    await conn.transact([
      { 'db/id': 'a', 'igraph/kwi': kw('ada'), tags: ['x', 'y'], knows: [ref('a'), { name: 'Bob' }] },
    ])
    const other = await connect()
    await other.transact([{ name: 'Cy' }])
    await importStream(other, await exported(conn.db(), format), { format })
    expect(records(other.db())).toEqual([
      { name: 'Cy' },
      { 'igraph/kwi': kw('ada'), tags: ['x', 'y'], knows: [2, 3] },
      { name: 'Bob' },
    ])
  },
)

test('EDN keeps declarations, tuples, prefixes and facts about attributes', async () => {
  const { conn } = await load('a.ttl', '@prefix ex: <urn:ex:>. ex:p ex:p ex:q, 1. ex:a ex:q ex:b.')
  await conn.transact(`[{:db/ident :id :db/valueType :db.type/long :db/unique :db.unique/identity :db/doc "Id"}
    {:db/ident :pair :db/valueType :db.type/tuple :db/tupleTypes [:db.type/ref :db.type/string]}
    {:db/ident :both :db/valueType :db.type/tuple :db/tupleAttrs [:id :kind] :db/unique :db.unique/identity}
    {:db/ident :kind :db/valueType :db.type/ref} {:db/ident :kind/a}
    {:id 1 :pair [:ex/a "x"] :kind :kind/a} {:id 2 :kind :db.type/long}]`)
  const { db } = await load('a.edn', await exported(conn.db(), 'edn'))
  const definitions = (db) => new Set(db.attributes().map(({ id, ...definition }) => definition))
  const [{ v: pair }] = db.datoms('aevt', 'pair')
  expect(definitions(db)).toEqual(definitions(conn.db()))
  expect([prefixes(db), db.name(pair[0]), db.stats().attributes.both]).toEqual([{ ex: 'urn:ex:' }, kw('ex/a'), 2])
  const triples = async (db) => (await graphOf(db)).filter(({ predicate }) => !predicate.value.endsWith('pair'))
  expect(isomorphic(await triples(db), await triples(conn.db()))).toBe(true)
})
