// One suite for every kind of graph.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { data, decimal, kw, literal, parseEdn, sym, uri, uuid } from 'varve'
import {
  difference,
  flattenDescription,
  intersection,
  makeGraph,
  maybeTraverseLink,
  memoryGraph,
  normalizeFlatDescription,
  readFromFile,
  reduceSpo,
  tComp,
  transitiveClosure,
  traverse,
  traverseLink,
  traverseOr,
  union,
  unique,
  writeToFile,
} from 'varve/igraph'
import { describe, expect, test } from 'vitest'
import { connect, failure, TINY, tempFolder } from '../support/fixture.js'

const KINDS = {
  memory: async (triples) => memoryGraph(triples),
  stored: async (triples) => makeGraph(await connect()).claim(triples),
  reopened: async (triples) => {
    const folder = tempFolder()
    const conn = await connect({ folder, tuning: TINY })
    await makeGraph(conn).claim(triples)
    await conn.close()
    return makeGraph(await connect({ folder, tuning: TINY }))
  },
}

const add = async (g, triples) => (g.claim ?? g.add).call(g, triples)
const remove = async (g, triples) => (g.retract ?? g.subtract).call(g, triples)
const setUnique = async (g, ...triple) => (g.claimUnique ?? g.assertUnique).apply(g, triple)
const names = (...all) => new Set(all.map((name) => kw(name)))
const contents = (g) => memoryGraph(g)()

const RIVERS = [
  ['inn', 'isa', kw('river'), 'flowsInto', kw('danube'), 'label', 'Inn', 'label', 'En', 'km', 518],
  ['danube', 'isa', kw('river'), 'flowsInto', kw('blackSea'), 'label', 'Danube', 'km', 2850],
  ['danube', 'gauges', [3, 1, 3]],
  ['blackSea', 'isa', kw('sea'), 'label', 'danube'],
  ['river', 'kindOf', kw('water')],
  ['sea', 'kindOf', kw('water')],
  ['water', 'kindOf', kw('place')],
]
const downstream = transitiveClosure('flowsInto')

describe.each(Object.entries(KINDS))('a %s graph', (kind, make) => {
  describe('access', () => {
    test('is called with up to three places of a triple', async () => {
      const g = await make(RIVERS)
      const danube = {
        isa: names('river'),
        flowsInto: names('blackSea'),
        label: new Set(['Danube']),
        km: new Set([2850]),
        gauges: new Set([[3, 1, 3]]),
      }
      expect(g().danube).toStrictEqual(danube)
      expect(g()).toStrictEqual(g.normalForm())
      for (const name of ['danube', ':danube', kw('danube')]) {
        expect([g(name), g.getPO(name)]).toStrictEqual([danube, danube])
      }
      expect([g('inn', 'label'), g.getO(kw('inn'), ':label')]).toEqual([new Set(['Inn', 'En']), new Set(['Inn', 'En'])])
      expect([g('inn', 'isa', kw('river')), g.ask('inn', 'isa', kw('sea'))]).toEqual([true, false])
      expect(g.apply(null, ['inn', 'km'])).toEqual(new Set([518]))
      expect(g.mutability).toBe(kind === 'memory' ? 'immutable' : 'accumulate-only')
    })

    test('finds nothing where there is nothing', async () => {
      const g = await make(RIVERS)
      expect([g('nile'), g('place')]).toEqual([undefined, undefined])
      for (const [s, p] of [
        ['nile', 'isa'],
        ['inn', 'depth'],
        ['sea', 'km'],
        ['inn', 'igraph/kwi'],
      ]) {
        expect(g(s, p)).toStrictEqual(new Set())
        expect(g(s, p, kw('inn'))).toBe(false)
      }
    })

    test('tells text and numbers from names, and compares by content', async () => {
      const g = await make(RIVERS)
      for (const o of ['river', ':river', ['igraph/kwi', kw('river')], 1, 2, 3]) expect(g('inn', 'isa', o)).toBe(false)
      expect([g('blackSea', 'label', 'danube'), g('blackSea', 'label', kw('danube'))]).toEqual([true, false])
      expect([g('danube', 'gauges', [3, 1, 3]), g('danube', 'gauges', [3, 1])]).toEqual([true, false])
      expect([g('inn', 'km', 518n), g('inn', 'km', '518')]).toEqual([true, false])
    })

    test('refuses undefined and what is no name', async () => {
      const g = await make(RIVERS)
      const calls = [[undefined], ['inn', undefined], ['inn', 'km', undefined], [7], [null, 'km'], ['a', 'b', 'c', 'd']]
      for (const args of calls) await failure('INVALID_VALUE', () => g(...args))
      await failure('INVALID_VALUE', () => g.take('inn'))
      await failure('INVALID_VALUE', () => g.equals(RIVERS))
    })

    test('lists its parts', async () => {
      const g = await make(RIVERS)
      const subjects = [...g.subjects()]
      expect(new Set(subjects).size).toBe(subjects.length)
      expect(new Set(subjects.filter((s) => g.describes(s)))).toEqual(
        names('inn', 'danube', 'blackSea', 'river', 'sea', 'water'),
      )
      expect(subjects).not.toContain(kw('place'))
      expect([g.size, [...g.triples()].length, reduceSpo((n) => n + 1, 0, g)]).toEqual([15, 15, 15])
      expect([...g.triples()]).toContainEqual([kw('sea'), kw('kindOf'), kw('water')])
      expect(g.predicates()).toEqual(names('isa', 'flowsInto', 'label', 'km', 'gauges', 'kindOf'))
      const part = await make([
        ['a', 'p', [1], 'q', kw('b')],
        ['c', 'p', [1n], 'r', 'b'],
      ])
      expect(part.objects()).toEqual(new Set([[1], kw('b'), 'b']))
      expect(part.resources()).toEqual(names('a', 'b', 'c', 'p', 'q', 'r'))
    })

    test('includes, equals and takes', async () => {
      const g = await make(RIVERS)
      expect([g.includes(RIVERS), g.includes([]), g.includes(g), g.includes(['inn', 'km', 518, 'km', 1])]).toEqual([
        true,
        true,
        true,
        false,
      ])
      expect([g.equals(memoryGraph(RIVERS)), memoryGraph(RIVERS).equals(g)]).toEqual([true, true])
      const fewer = memoryGraph(RIVERS.slice(1))
      expect([g.equals(fewer), fewer.equals(g)]).toEqual([false, false])
      expect(g.take(['sea', 'nile', 'km'])()).toEqual({ sea: { kindOf: names('water') } })
      expect(g.take(names('inn', 'sea'), ['km'])()).toEqual({ inn: { km: new Set([518]) } })
      expect(g.take(null, ['km']).size).toBe(2)
    })

    test('gives up on a normal form that takes too long', async () => {
      const g = await make(RIVERS)
      await failure('INTRACTABLE', () => g.normalForm({ timeout: 0 }))
      await failure('INVALID_VALUE', () => g.normalForm({ timeout: '5' }))
      expect(g.normalForm({ timeout: Infinity })).toEqual(g())
    })

    test('keeps every kind of value, also through a file', async () => {
      const values = [
        'é "x"\n',
        1.5,
        2n ** 70n,
        true,
        new Date(5),
        sym('x'),
        decimal('1.50'),
        uri('urn:x'),
        new Uint8Array([1]),
        uuid('123e4567-e89b-12d3-a456-426614174000'),
        literal('chat', { language: 'fr' }),
        [],
        [kw('a'), null, [2]],
        { a: { b: new Set([1]) } },
        new Set([1, 2]),
        new Map([[1, 'one']]),
      ]
      const g = await make(values.map((value, i) => ['s', `p${i}`, value, 'mixed', value]))
      expect(values.map((_, i) => unique(g('s', `p${i}`)))).toStrictEqual(values)
      expect(g('s', 'mixed')).toEqual(new Set(values))
      const path = await writeToFile(join(tempFolder(), 'new', 'g.edn'), g)
      expect(contents(await readFromFile(await make([]), path))).toEqual(contents(g))
    })

    test('takes any text as a name', async () => {
      const odd = ['__proto__', 'constructor', 'toString', '::colon', 'two words', '', '12', '?x', 'a/_b', '*', '_']
      const g = await make(odd.map((name) => [name, name, kw(name)]))
      const copy = await readFromFile(memoryGraph(), await writeToFile(join(tempFolder(), 'g.edn'), g))
      expect([memoryGraph(g()).equals(g), copy.equals(g), g.size]).toEqual([true, true, odd.length])
      for (const name of odd) {
        expect(Object.hasOwn(g(), name) && Object.hasOwn(g(name), name)).toBe(true)
        expect(g(name, name)).toEqual(names(name))
        expect(Object.entries(flattenDescription(g(name)))).toContainEqual([name, kw(name)])
        expect(g.query([['?__proto__', kw(name), kw(name)]]).map(Object.entries)).toEqual([[['__proto__', kw(name)]]])
      }
      expect(
        (
          await remove(
            g,
            odd.map((name) => [name]),
          )
        ).size,
      ).toBe(0)
      expect((await make([]))('constructor')).toBeUndefined()
    })

    test('is not changed through objects given or returned', async () => {
      const given = { list: [1], when: new Date(0) }
      const writing = add(await make([]), ['s', 'p', given])
      given.list.push(2)
      const g = await writing
      for (const read of [unique(g('s', 'p')), [...g.triples()][0][2], g.query([['s', 'p', '?o']])[0].o]) {
        read.list.push(3)
        read.when.setTime(9)
      }
      g('s').p.clear()
      expect(g('s')).toEqual({ p: new Set([{ list: [1], when: new Date(0) }]) })
    })

    test('prints its triples', async () => {
      expect(inspect(await make(['a', 'p', kw('b')]))).toMatch(/^\w+Graph.* { a: { p: Set\(1\) { :b } } }$/)
      const text = String(await make(Array.from({ length: 50 }, (_, i) => [`s${i}`, 'p', i])))
      expect(text.match(/Set/g)).toHaveLength(10)
      expect(text).toMatch(/more subjects$/)
    })
  })

  describe('query', () => {
    const rows = (g, patterns) => new Set(g.query(patterns))

    test('joins patterns', async () => {
      const g = await make(RIVERS)
      expect(
        g.query([
          ['?from', 'flowsInto', '?to'],
          ['?to', 'isa', kw('river')],
          ['?to', 'km', '?km'],
        ]),
      ).toEqual([{ from: kw('inn'), to: kw('danube'), km: 2850 }])
      expect(rows(g, [['sea', '?p', '?o']])).toEqual(new Set([{ p: kw('kindOf'), o: kw('water') }]))
      expect(g.query([['?s', '?p', kw('danube')]])).toEqual([{ s: kw('inn'), p: kw('flowsInto') }])
      expect(g.query([['?s', 'gauges', [3, 1, 3]]])).toEqual([{ s: kw('danube') }])
      expect(g.query(parseEdn('[[?s :km 518]]'))).toEqual([{ s: kw('inn') }])
      expect(
        g.query([
          ['?a', 'km', '?x'],
          ['?b', 'kindOf', '?y'],
        ]),
      ).toHaveLength(6)
      expect([g.query([['inn', 'km', 518]]), g.query([['inn', 'km', 1]])]).toEqual([[{}], []])
    })

    test('matches nothing with unknown names, text for a name, or a number for an entity', async () => {
      const g = await add(await make(RIVERS), [
        ['n', 'km', 1, 'km', 2, 'km', 3],
        ['t', 'label', '?x', 'label', ':inn'],
      ])
      for (const patterns of [
        [['nile', '?p', '?o']],
        [['?s', 'depth', '?o']],
        [['?s', 'isa', kw('lake')]],
        [['?s', 'isa', ':river']],
        [['?s', 'isa', 2]],
        [['?s', 'igraph/kwi', '?o']],
        [['?s', 'db/txInstant', '?o']],
        [['?s', 'flowsInto', '?s']],
        [
          ['?s', 'label', '?text'],
          ['?text', 'isa', '?class'],
        ],
        [
          ['n', 'km', '?n'],
          ['?n', '?p', '?o'],
        ],
        [
          ['n', 'km', '?n'],
          ['?s', 'isa', '?n'],
        ],
      ])
        expect(g.query(patterns), inspect(patterns)).toEqual([])
      expect(g.query([['?s', 'label', data('?x')]])).toEqual([{ s: kw('t') }])
    })

    test('takes a traversal function as a predicate', async () => {
      const g = await make(RIVERS)
      const kinds = transitiveClosure('kindOf')
      const found = (patterns) => new Set(g.query(patterns).map(({ x }) => x))
      expect(found([['inn', downstream, '?x']])).toEqual(names('inn', 'danube', 'blackSea'))
      expect(found([['?x', kinds, kw('place')]])).toEqual(names('river', 'sea', 'water', 'place'))
      expect(
        found([
          ['?end', 'isa', kw('sea')],
          ['?x', downstream, '?end'],
          ['?x', 'km', '?km'],
        ]),
      ).toEqual(names('inn', 'danube'))
      expect(g.query([['?x', downstream, '?y']])).toHaveLength(7 + 3)
    })

    test('refuses what is no pattern', async () => {
      const g = await make(RIVERS)
      for (const patterns of [
        [],
        [['?s', 'p']],
        [['?s', 'p', undefined]],
        [['?s', 'p', '?o'], 'x'],
        [[1, 'p', '?o']],
      ]) {
        await failure('INVALID_QUERY', () => g.query(patterns))
      }
      await failure('INVALID_QUERY', () => g.query([['?s', 'km', '?km']], 518))
    })
  })

  describe('mutation', () => {
    test('takes triples in every format, and leaves the old graph as it was', async () => {
      const normal = { a: { p: new Set([1, 2]), q: names('b') } }
      const rows = [
        ['a', 'p', 1],
        [':a', kw('p'), 2, 'q', kw('b')],
      ]
      const formats = [['a', 'p', 1, 'p', 2, 'q', kw('b')], rows, new Set(rows), normal, await make(rows)]
      for (const triples of formats) {
        const empty = await make([])
        const full = await add(empty, triples)
        const emptied = await remove(full, triples)
        expect([empty, full, emptied].map(contents)).toEqual([{}, normal, {}])
        expect(emptied('a')).toBeUndefined()
      }
    })

    test('removes a subject, but not what points at it', async () => {
      const g = await remove(await make(RIVERS), ['danube'])
      expect([g('danube'), g('inn', 'flowsInto')]).toEqual([undefined, names('danube')])
      expect([...g.subjects()]).not.toContain(kw('danube'))
      expect((await add(g, ['danube', 'flowsInto', kw('x')]))('inn', downstream)).toEqual(names('inn', 'danube', 'x'))
    })

    test('removes properties and triples, and passes over what is not there', async () => {
      const absent = [
        ['nile'],
        ['inn', 'depth'],
        ['inn', 'km', 'far'],
        ['inn', 'isa', kw('lake')],
        ['inn', 'igraph/kwi'],
      ]
      const g = await remove(await make(RIVERS), [
        ['inn', 'label'],
        ['inn', 'km', 518n],
        ['danube', 'gauges', [3, 1, 3]],
        ...absent,
      ])
      expect(g('inn')).toEqual({ isa: names('river'), flowsInto: names('danube') })
      expect([g.size, g('depth')]).toEqual([11, undefined])
      expect((await remove(g, { inn: {}, sea: { kindOf: new Set() } })).size).toBe(11)
    })

    test('puts descriptions and properties', async () => {
      const g = await make(RIVERS)
      const put = await g.put([
        ['inn', 'km', 518, 'km', 517],
        ['nile', 'km', 6650],
        ['inn', 'label', 'Aenus'],
      ])
      expect(put('inn')).toEqual({ km: new Set([517, 518]), label: new Set(['Aenus']) })
      expect([put('danube'), put('nile')]).toEqual([g('danube'), { km: new Set([6650]) }])
      const later = await put.putProperties({ inn: { km: new Set([1]) }, nile: { km: new Set() } })
      expect([later('inn'), later('nile')]).toEqual([{ km: new Set([1]), label: new Set(['Aenus']) }, undefined])
      expect((await later.put({ inn: {} }))('inn')).toBeUndefined()
    })

    test('names the position of a malformed triple, and changes nothing', async () => {
      const g = await make([])
      const cyclic = []
      cyclic.push(cyclic)
      const cases = [
        ['INVALID_TRANSACTION', ['b', 'p'], [1]],
        ['INVALID_TRANSACTION', ['b', 'p', 1, 'q'], [1]],
        ['INVALID_TRANSACTION', [], [1]],
        ['INVALID_TRANSACTION', 'b', [1]],
        ['INVALID_TRANSACTION', ['b', 'igraph/kwi', kw('c')], [1, 1]],
        ['INVALID_VALUE', [undefined, 'p', 1], [1, 0]],
        ['INVALID_VALUE', ['\ud800', 'p', 1], [1, 0]],
        ['INVALID_VALUE', ['b', 'p', 1, downstream, 2], [1, 3]],
        ...[undefined, null, NaN, new Date(NaN), '\ud800', () => 1, cyclic].map((o) => [
          'INVALID_VALUE',
          ['b', 'p', o],
          [1, 2],
        ]),
      ]
      for (const [code, triple, position] of cases) {
        const error = await failure(code, add(g, [['a', 'p', 1], triple]))
        expect(error.data.position).toEqual(position)
        expect(error.message).toMatch(/^At triples\[1\].*\[s, p, o, p, o, …\].*normal form/s)
      }
      expect((await failure('INVALID_TRANSACTION', add(g, { a: { p: [1] } }))).data.position).toEqual(['a', 'p'])
      for (const triples of [undefined, 'a', { a: 1 }, new Date()])
        await failure('INVALID_TRANSACTION', add(g, triples))
      await failure('INVALID_VALUE', remove(g, ['a', undefined]))
      await failure('INVALID_VALUE', remove(g, ['a', 'p', undefined]))
      await failure('LIMIT', add(g, ['a'.repeat(20_000), 'p', 1]))
      expect((await add(g, [])).size).toBe(0)
    })

    test('reads a file that holds normal form, and refuses any other', async () => {
      const g = await make(['a', 'p', 1])
      const path = join(tempFolder(), 'g.edn')
      await failure('NOT_FOUND', readFromFile(g, path))
      for (const [code, text] of [
        ['SYNTAX', '{:a {'],
        ['SYNTAX', Buffer.of(34, 255, 34)],
        ['INVALID_TRANSACTION', '{:a {:p 2}}'],
      ]) {
        writeFileSync(path, text)
        await failure(code, readFromFile(g, path))
      }
      writeFileSync(path, '{"a" {:p #{2}, :q #{:b}}}')
      expect(contents(await readFromFile(g, path))).toEqual({ a: { p: new Set([1, 2]), q: names('b') } })
      await failure('STORAGE', writeToFile(join(path, 'under-a-file.edn'), g))
      expect((await readFromFile(memoryGraph(), await writeToFile(path, await make([])))).size).toBe(0)
    })
  })

  test.each(Object.keys(KINDS))('has set operations with a %s graph', async (other) => {
    const a = await make([
      ['x', 'p', [1], 'p', [2]],
      ['y', 'q', kw('x')],
    ])
    const b = await KINDS[other]([
      ['x', 'p', [2], 'p', [3]],
      ['y', 'q', 'x'],
    ])
    expect(union(a, b)()).toEqual({ x: { p: new Set([[1], [2], [3]]) }, y: { q: new Set([kw('x'), 'x']) } })
    expect(intersection(a, b)()).toEqual({ x: { p: new Set([[2]]) } })
    expect(difference(a, b)()).toEqual({ x: { p: new Set([[1]]) }, y: { q: names('x') } })
    expect(union(a, b).mutability).toBe('immutable')
    await failure('INVALID_VALUE', () => union(a, RIVERS))
  })

  describe('traversal', () => {
    test('follows paths', async () => {
      const g = await make(RIVERS)
      const classes = tComp(['isa', { fn: transitiveClosure('kindOf') }])
      expect(traverse(g, traverseLink('isa'), ['inn', kw('blackSea')])).toEqual(names('river', 'sea'))
      expect(g('inn', maybeTraverseLink('flowsInto'))).toEqual(names('inn', 'danube'))
      expect(g('inn', traverseOr('km', traverseLink('isa')))).toEqual(new Set([518, kw('river')]))
      expect(g('inn', classes)).toEqual(names('river', 'water', 'place'))
      expect(g('inn', tComp([downstream, 'km']))).toEqual(new Set([518, 2850]))
      expect(g('blackSea', transitiveClosure(traverseOr('isa', 'kindOf')))).toEqual(
        names('blackSea', 'sea', 'water', 'place'),
      )
      expect(g('nile', downstream)).toEqual(names('nile'))
      expect([g('inn', classes, kw('place')), g('inn', classes, kw('sea')), g('inn', classes, 'place')]).toEqual([
        true,
        false,
        false,
      ])
      expect([g('inn', tComp([downstream, 'gauges']), [3, 1, 3]), g('inn', traverseLink('km'), 518n)]).toEqual([
        true,
        true,
      ])
    })

    test('gives later strings no links', async () => {
      const g = await make(RIVERS)
      expect(g('blackSea', transitiveClosure('label'))).toEqual(new Set([kw('blackSea'), 'danube']))
      expect(g('blackSea', tComp(['label', 'km']))).toEqual(new Set())
      expect(g('blackSea', tComp(['label', downstream]))).toEqual(new Set(['danube']))
    })

    test('ends on a cycle, and gathers equal values once', async () => {
      const g = await make(['a', 'b', 'c'].map((s, i) => [s, 'next', kw('bca'[i]), 'seen', new Date(0)]))
      const around = transitiveClosure('next')
      expect(traverse(g, around, ['a'], { acc: [] })).toEqual([...names('a', 'b', 'c')])
      expect(g('a', transitiveClosure(around))).toEqual(names('a', 'b', 'c'))
      expect([...g('a', tComp([around, 'seen']))]).toEqual([new Date(0)])
    })

    test('skips, seeks and keeps a history', async () => {
      const g = await make(RIVERS)
      const from = (context) => traverse(g, downstream, ['inn'], { context })
      for (const context of [
        { skip: names('danube') },
        { skip: new Set(['danube']) },
        { skip: (node) => node === kw('danube') },
        { history: names('danube') },
      ]) {
        expect([from(context), from(context)]).toEqual([names('inn'), names('inn')])
      }
      expect(from({ seek: ({ history }, acc) => (acc.size === 2 ? [...history] : []) })).toEqual([
        ...names('inn', 'danube'),
      ])
      expect(from({ seek: (_, acc) => acc.size === 3 && names('last') })).toEqual(names('last'))
      expect(from({ seek: () => new Set() }).size).toBe(3)
    })

    test("runs the user's own steps, pure or in place", async () => {
      const g = await add(await make(RIVERS), ['blackSea', 'flowsInto', kw('inn')])
      const pure = (graph, _, acc, [head, ...rest]) => [{}, [...acc, head], [...rest, ...graph(head, 'flowsInto')]]
      const inPlace = (graph, context, acc, queue) => {
        queue.push(...graph(queue[0], 'flowsInto'))
        return [context, acc.add(queue.shift()), queue]
      }
      const queue = ['inn']
      const all = names('inn', 'danube', 'blackSea')
      expect([traverse(g, pure, queue, { acc: [] }), traverse(g, inPlace, queue)]).toEqual([[...all], all])
      expect([g('inn', pure), g('inn', tComp([inPlace])), queue]).toEqual([all, all, ['inn']])
      expect(downstream(g, {}, new Set(), [kw('inn'), kw('x')])).toEqual([{}, names('inn'), [kw('x'), kw('danube')]])
      for (const args of [
        [() => [], queue],
        ['isa', queue],
        [pure, 'inn'],
        [pure, [undefined]],
        [pure, queue, []],
        [pure, queue, { acc: 1 }],
      ]) {
        await failure('INVALID_VALUE', () => traverse(g, ...args))
      }
      await failure('INVALID_VALUE', () => tComp([undefined]))
    })
  })

  test('has helpers for cardinality one', async () => {
    const g = await make(RIVERS)
    expect([unique(g('inn', 'km')), unique(g('sea', 'km')), unique(g('nile')?.km)]).toEqual([518, undefined, undefined])
    await failure('NON_UNIQUE', () => unique(g('inn', 'label')))
    expect(unique(g('inn', 'label'), (labels) => labels.size)).toBe(2)
    const flat = flattenDescription(g('inn'))
    expect(flat).toEqual({ isa: kw('river'), flowsInto: kw('danube'), label: new Set(['Inn', 'En']), km: 518 })
    expect(normalizeFlatDescription(flat)).toEqual(g('inn'))
    expect(normalizeFlatDescription(flattenDescription(g('danube')))).toEqual(g('danube'))
    expect((await setUnique(g, 'inn', 'label', 'En'))('inn')).toEqual({ ...g('inn'), label: new Set(['En']) })
  })
})
