// The fast readers against the general parsers, which are the authorities on the syntax.
import fc from 'fast-check'
import { JsonLdParser } from 'jsonld-streaming-parser'
import { isomorphic } from 'rdf-isomorphic'
import { open } from 'varve'
import { importStream } from 'varve/io'
import { expect, test } from 'vitest'
import { RowParser, readRows } from '../../src/io/csv/rows.js'
import { correctTerms, marked } from '../../src/io/rdf/jsonld-terms.js'
import { LineScanner } from '../../src/io/rdf/line-scanner.js'
import { terms } from '../../src/io/rdf/literals.js'
import { plainQuads } from '../../src/io/rdf/plain-jsonld.js'
import { EFFORT } from '../support/fixture.js'

const XSD = 'http://www.w3.org/2001/XMLSchema#'
const usually = (usual, odd) =>
  fc.oneof({ weight: 60, arbitrary: fc.constantFrom(...usual) }, { weight: 1, arbitrary: fc.constantFrom(...odd) })

const iri = usually(
  [
    '<http://e.org/a>',
    '<http://e.org/ab>',
    '<http://e.org/é#東>',
    '<http://xmlns.com/foaf/0.1/x>',
    '<urn:varve:plain>',
    '<a:>',
  ],
  ['<relative>', '<http://e.org/a b>', '<http://e.org/\\u0061>', '<http://e.org/a', '<<', 'a'],
)
const node = fc.oneof(iri, iri, usually(['_:b', '_:b1', '_:b.c'], ['_:é', '_:', '_:b.']))
const predicate = fc.oneof(iri, usually(['<urn:varve:tag>', '<urn:varve:when>'], ['<urn:varve:db/doc>', '_:p']))
const content = usually(
  ['', '1', '01', '2020-02-14', 'é\u{1f98a}', 'a > b # c', '\\"\\\\\\n\\t', '\\u00e9', '\ttab'],
  ["\\'", '\\U0001F98A', '\\ud83e', '\\x', '\\U00e9', '\\N', '"', '\\', '\t\\n'],
)
const suffix = usually(
  ['', '', '@en', '@en-GB', `^^<${XSD}integer>`, `^^<${XSD}string>`, `^^<${XSD}date>`],
  [
    '@en--rtl',
    '@',
    '@version',
    '@prefix',
    '^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>',
    '^^<t>',
    ' @en',
    '^',
  ],
)
const object = fc.oneof(
  node,
  fc.tuple(content, suffix).map(([text, end]) => `"${text}"${end}`),
)
const space = usually([' ', ' ', '\t '], ['', '\n'])
const ending = usually([' .', ' . # note', '\t.\t'], ['.', '', ' . .', ' ;'])
const lineOf = (graph) =>
  fc.oneof(
    {
      weight: 9,
      arbitrary: fc.tuple(node, space, predicate, space, object, graph, ending).map((parts) => parts.join('')),
    },
    { weight: 1, arbitrary: fc.constantFrom('', '# comment', '  ') },
  )

const START = [
  { 'db/ident': ':tag', 'db/valueType': ':db.type/keyword', 'db/cardinality': ':db.cardinality/many' },
  { 'db/ident': ':when', 'db/doc': 'Declared automatically while importing', 'db/valueType': ':db.type/long' },
]

async function outcomeOf(pieces, options) {
  const conn = await open()
  const instant = new Date(0)
  try {
    await conn.transact(START, { instant })
    const { warnings } = await importStream(conn, pieces, { ...options, instant })
    return { warnings: warnings.sort(), datoms: [...conn.db().datoms('eavt')] }
  } catch (error) {
    return { code: error.code ?? error }
  } finally {
    await conn.close()
  }
}

test.each([
  ['ntriples', undefined, usually([''], [' <http://e.org/g>'])],
  ['nquads', undefined, usually(['', ' <http://e.org/g>'], [' _:g'])],
  ['nquads', 'http://e.org/g', usually(['', ' <http://e.org/g>'], [' <g>'])],
])('%s, with the graph %s, reads as n3 reads it', async (format, graph, graphTerm) => {
  let scanned = 0
  const lines = fc.array(lineOf(graphTerm), { minLength: 1, maxLength: 6 })
  const property = fc.asyncProperty(lines, fc.constantFrom('\n', '\r\n'), async (lines, end) => {
    // The first piece is read whole, and each line after it is a chunk of its own.
    const pieces = [`#${' '.repeat(300)}`, ...lines].map((line) => line + end)
    if (new LineScanner(format === 'nquads').scan(pieces.join('')).lines) scanned++
    // Only n3 reads lines that end with a CR alone.
    const expected = await outcomeOf(
      pieces.map((piece) => piece.replace(/\r?\n/g, '\r')),
      { format, graph },
    )
    for (const split of [pieces, [pieces.join('')]]) {
      const found = await outcomeOf(split, { format, graph })
      // Of two faults in one chunk, either may be reported.
      expect(found.code && expected.code ? expected : found).toEqual(expected)
    }
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 50 * EFFORT })
  expect(scanned).toBeGreaterThan(15)
})

test('CSV splits into the cells and lines that csv-parse finds', async () => {
  const piece = usually(
    ['a', 'é1', ',', ',', '\t', ' ', '\n', '\r\n', '\r', ',"b,""\n",', ',"",', '5"'],
    ['"', '\u00a0', '\ufeff', '\0', '\v', '\x85'],
  )
  const chunks = fc.array(fc.array(piece).map((pieces) => pieces.join('')))
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', ',', '\t', ' '),
    quote: fc.constantFrom('"', '"', 'none'),
  })
  const consumer = { takesIntegerPairs: false, checkPartial() {} }
  const context = {
    options: {},
    skip(error) {
      throw error
    },
  }
  const collect = async (read) => {
    const rows = []
    try {
      for await (const some of read())
        rows.push(...(Array.isArray(some) ? some : Array.from(some.lines, (_, i) => some.row(i))))
      return { rows }
    } catch ({ code, data }) {
      return { rows, code, data }
    }
  }
  const property = fc.asyncProperty(chunks, dialect, fc.nat(), async (given, dialect, cut) => {
    const text = given.join('')
    let at = cut % (text.length + 1)
    if (text[at - 1] === '\r') at = 0
    const parser = new RowParser(dialect, 1)
    const expected = await collect(function* () {
      yield parser.feed(text)
      if (parser.error) throw parser.error
      yield parser.finish()
      if (parser.error) throw parser.error
    })
    const read = () => readRows([text.slice(0, at), text.slice(at)], dialect, 1, consumer, context)
    expect(await collect(read)).toEqual(expected)
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 1500 * EFFORT })
})

test('plain JSON-LD has the quads that the library finds', async () => {
  const id = usually(
    ['ex:a', 'ex:', 'http://e.org/b', 'urn:c', '_:b', 'ex://d'],
    ['name', 'name:x', 'ex:a b', 5, '#f', ''],
  )
  const type = usually(['ex:T', 'T', 'name', `${XSD}date`], ['@json', '_:t', 'id', '', null])
  const context = fc.record(
    {
      ex: usually(['http://e.org/', 'http://e.org/#'], ['http://e.org/x', 'urn:x:', 'ex:loop/', null]),
      '@vocab': usually(['http://v.org/'], ['ex:', '', null]),
      id: fc.constant('@id'),
      kind: fc.constant('@type'),
      name: usually(['ex:name', 'http://e.org/name'], ['other', { '@id': 'ex:name', '@container': '@list' }]),
      link: usually(
        [{ '@id': 'ex:link', '@type': '@id' }, { '@type': '@id' }],
        [{ '@id': null }, { '@id': 'ex:link', '@type': '@vocab' }],
      ),
      when: usually([{ '@id': 'ex:when', '@type': `${XSD}date`, '@container': '@set' }], [{ '@reverse': 'ex:when' }]),
    },
    { requiredKeys: ['ex', '@vocab'] },
  )
  const { node } = fc.letrec((tie) => ({
    item: fc.oneof(
      { maxDepth: 2 },
      id,
      id,
      usually([0, -7, 1.5, 1e-7, 0.1 + 0.2, true, null], [1e21, 2 ** 53, [['x']], {}]),
      fc.record({ '@value': id, '@language': usually(['en-GB'], ['e n', null]) }, { requiredKeys: ['@value'] }),
      fc.record({ '@value': id, '@type': type }),
      tie('node'),
    ),
    node: fc
      .array(
        fc.oneof(
          fc.tuple(usually(['@id'], ['id']), id),
          fc.tuple(fc.constantFrom('@type', 'kind'), fc.oneof(type, fc.array(type, { maxLength: 2 }))),
          fc.tuple(fc.constant('link'), id),
          fc.tuple(
            usually(['name', 'when', 'other', 'ex:p', 'constructor'], ['@index', '@graph', '_:p', 'a b']),
            fc.oneof(tie('item'), fc.array(tie('item'), { maxLength: 2 })),
          ),
        ),
        { minLength: 1, maxLength: 4 },
      )
      .map(Object.fromEntries),
  }))
  let plain = 0
  const property = fc.asyncProperty(context, fc.array(node, { minLength: 1, maxLength: 2 }), async (context, nodes) => {
    const document = JSON.parse(JSON.stringify({ '@context': context, '@graph': nodes }))
    const found = plainQuads(document)
    if (!found) return
    plain++
    const parser = new JsonLdParser({ baseIRI: 'http://base.org/', dataFactory: terms })
    correctTerms(parser, (warning) => expect.fail(warning))
    const expected = []
    parser.on('data', (quad) => expected.push(quad))
    await new Promise((resolve, reject) =>
      parser.on('end', resolve).on('error', reject).end(JSON.stringify(document, marked)),
    )
    const shown = (quads) =>
      quads.map(({ subject, predicate, object }) => [subject, predicate, object].map(({ value }) => value))
    expect(isomorphic(found, expected), JSON.stringify([shown(found), shown(expected)])).toBe(true)
  })
  await fc.assert(property, { seed: 18, endOnFailure: true, numRuns: 200 * EFFORT })
  expect(plain).toBeGreaterThan(60)
})
