import { QueryEngine } from '@comunica/query-sparql-rdfjs-lite'
import { DataFactory } from 'n3'
import { kw } from 'varve'
import { rdfSource } from 'varve/io'
import { expect, test } from 'vitest'
import { graphOf, load } from './files.js'

const { namedNode, variable } = DataFactory

const TURTLE = `@prefix ex: <http://example.org/>.
  ex:ada ex:knows ex:bob; ex:age 36; ex:label "Ada"@en-GB; ex:any 2, ex:bob, "ex/bob".
  ex:bob ex:knows [ ex:knows ex:cy; ex:age 7 ]; ex:age 2.5. ex:knows ex:label "knows".`

test('every pattern matches and counts what the export has', async () => {
  const { conn } = await load('a.ttl', TURTLE)
  const { dbAfter: db } = await conn.transact([{ kind: kw('ex/bob'), 'ex/any': kw('ex/bob'), 'db/doc': 'Ada' }], {
    meta: { by: 'me' },
  })
  const source = rdfSource(db)
  const all = await source.match().toArray()
  expect(all).toHaveLength((await graphOf(db)).length)
  expect(all).toHaveLength(14)
  const places = ['subject', 'predicate', 'object']
  for (const quad of all) {
    for (let mask = 1; mask < 8; mask++) {
      const pattern = places.map((place, i) => (mask & (1 << i) ? quad[place] : null))
      const expected = all.filter((other) => places.every((place, i) => !pattern[i] || pattern[i].equals(other[place])))
      expect(new Set(await source.match(...pattern).toArray())).toEqual(new Set(expected))
      expect(source.countQuads(...pattern)).toBe(expected.length)
    }
  }
  expect(source.countQuads(variable('s'), null, null, DataFactory.defaultGraph())).toBe(14)
  expect(source.countQuads(null, null, null, namedNode('urn:g'))).toBe(0)
  expect(source.countQuads(namedNode('urn:nobody'))).toBe(0)
  expect(source.countQuads(null, namedNode('http://example.org/ada'))).toBe(0)
})

test('Comunica answers SPARQL over it', async () => {
  const { db } = await load('a.ttl', TURTLE)
  const engine = new QueryEngine()
  async function select(query) {
    const stream = await engine.queryBindings(`PREFIX ex: <http://example.org/> ${query}`, { sources: [rdfSource(db)] })
    return (await stream.toArray()).map((row) => row.get('x').value)
  }
  expect(await select('SELECT ?x { ex:ada ex:knows+/ex:age ?x } ORDER BY ?x')).toEqual(['2.5', '7'])
  expect(await select('SELECT ?x { ?s ex:age 7; ex:knows ?x }')).toEqual(['http://example.org/cy'])
  expect(await select('SELECT ?x { ?s ex:label "Ada"@en-gb; ex:age ?x }')).toEqual(['36'])
  expect(await select('SELECT (COUNT(*) AS ?x) { ?s ?p ?o }')).toEqual(['11'])
})
