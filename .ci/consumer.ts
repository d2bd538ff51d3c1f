// A program as a user would write it, which .ci/package compiles and runs against the installed package.
import assert from 'node:assert/strict'
import { defineSchema, kw, open } from 'varve'
import { makeGraph } from 'varve/igraph'
import { importEntities } from 'varve/io'
import { postgresLog } from 'varve/postgres'

const conn = await open('./library')
const first = await conn.transact([
  {
    'book/title': 'Frankenstein',
    'book/year': 1818,
    'book/tags': ['gothic', 'novel'],
    'book/author': { 'person/name': 'Mary Shelley' },
  },
])
const book = conn.db().q('[:find ?b . :where [?b :book/title "Frankenstein"]]')
await conn.transact([['db/add', book, 'book/year', 1831]])
const year = '[:find ?y . :where [_ :book/year ?y]]'
assert.deepEqual([conn.db().q(year), conn.db().asOf(first.t).q(year)], [1831, 1818])

const graph = await makeGraph(conn).claim([['ada', 'isa', kw('person')]])
assert.equal(graph('ada', 'isa', kw('person')), true)
await conn.close()

const typed = await open({ schema: defineSchema({ 'person/age': { type: 'long' } }) })
await importEntities(typed, [{ 'person/age': 37 }])
const age: number | undefined = typed.db().entity(1)?.['person/age']
assert.equal(age, 37)
await typed.close()

// `pg` is an optional peer, and is not installed here.
assert.equal(typeof postgresLog, 'function')
