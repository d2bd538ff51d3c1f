import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { availableParallelism } from 'node:os'
import { createInterface } from 'node:readline'
import threads from 'node:worker_threads'
import { importEntities, importStream } from 'varve/io'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { leftovers } from '../support/checks.js'
import { connect, failure, tempFolder } from '../support/fixture.js'
import { entities, MEDIUM, nextWorker, SIZE } from './large-import.mjs'

const { Worker } = threads
const LINKS = '[:find ?from ?to :where [?e :key ?from] [?e :next ?next] [?next :key ?to]]'

function expectLoaded(db) {
  const links = Array.from({ length: SIZE }, (_, n) => `k${n},k${(n * 37 + 1) % SIZE}`)
  expect(db.q(LINKS).map(String).sort()).toEqual(links.sort())
  expect(db.q('[:find (count ?e) . :where [?e :twin ?twin] [?twin :twin ?e]]')).toBe(SIZE)
}

const LINES = 6000
/** Enough N-Triples for a worker to be started, and then more once it is ready. `last` ends the text. */
async function* triples(whenStarted, last = '') {
  yield `#${' '.repeat(99)}\n`.repeat(22_000)
  for (let from = 0; from < LINES; from += 100) {
    if (from === 1000) await whenStarted()
    yield Array.from({ length: 100 }, (_, i) => `_:b${(from + i) % 50} <a:p> <a:${from + i}> .\n`).join('')
  }
  yield last
}

const IMPORTS = {
  sorting: async (conn) => {
    await importEntities(conn, entities(nextWorker()))
    expectLoaded(conn.db())
  },
  scanning: async (conn) => {
    await importStream(conn, triples(nextWorker()), { format: 'ntriples' })
    expect(conn.db().q('[:find (count-distinct ?s) (count ?o) :where [?s ?p ?o] [?p :db/ident #kw "a:p"]]')).toEqual([
      [50, LINES],
    ])
  },
}
const tuningFor = (kind) => ({ ...MEDIUM, workerRows: kind === 'sorting' ? 0 : Infinity })

describe.skipIf(availableParallelism() < 2).each(Object.keys(IMPORTS))('a worker for %s', (kind) => {
  test('takes part, and is gone afterwards', async () => {
    const posts = vi.spyOn(Worker.prototype, 'postMessage')
    await IMPORTS[kind](await connect({ tuning: tuningFor(kind) }))
    expect(posts).toHaveBeenCalled()
    expect(posts.mock.contexts[0].threadId).toBe(-1)
  })

  test('that dies fails the import, which leaves nothing', async () => {
    const conn = await connect({ tuning: tuningFor(kind) })
    vi.spyOn(Worker.prototype, 'postMessage')
      .mockImplementation(() => {})
      .mockImplementationOnce(function () {
        this.terminate()
      })
    expect((await failure('STORAGE', IMPORTS[kind](conn))).message).toMatch(/worker thread/)
    expect([conn.db().t, await leftovers(conn), (await conn.transact([])).t]).toEqual([0, [], 1])
  })

  test('that dies between two jobs either fails the import or is done without', async () => {
    const conn = await connect({ tuning: tuningFor(kind) })
    const { postMessage } = Worker.prototype
    vi.spyOn(Worker.prototype, 'postMessage').mockImplementationOnce(function (request) {
      postMessage.call(this, request)
      this.once('message', () => this.terminate())
    })
    const error = await IMPORTS[kind](conn).catch((thrown) => thrown)
    if (error) expect([error.code, conn.db().t]).toEqual(['STORAGE', 0])
    expect(await leftovers(conn)).toEqual([])
  })

  test.each([
    ['whose file a bundle lacks', () => new Worker(new URL('file:///no/such/worker.js'))],
    ['that may not be started', () => new Worker(undefined)],
  ])('%s is done without', async (_, start) => {
    let tries = 0
    // biome-ignore lint/complexity/useArrowFunction: it is called with `new`
    threads.Worker = function () {
      tries++
      return start()
    }
    syncBuiltinESMExports()
    onTestFinished(() => {
      threads.Worker = Worker
      syncBuiltinESMExports()
      process.removeAllListeners('worker')
    })
    await IMPORTS[kind](await connect({ tuning: tuningFor(kind) }))
    expect(tries).toBe(1)
  })
})

test('a fault that comes after a worker has taken over has its line', async () => {
  const source = triples(nextWorker(), '<a:s> <a:p> oops .\n')
  const error = await failure('SYNTAX', importStream(await connect(), source, { format: 'ntriples' }))
  expect(error.data.line).toBe(22_000 + LINES + 1)
})

test.skipIf(availableParallelism() < 2).each([
  ['delegating', 0],
  ['writing', 15],
  ['done', 0],
])('kill -9 at "%s" leaves all of the import or none', async (stage, delay) => {
  const folder = tempFolder()
  const child = spawn(process.execPath, ['test/import/large-import.mjs', folder], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const closed = once(child, 'close')
  let last = ''
  for await (last of createInterface(child.stdout)) if (last === stage) setTimeout(() => child.kill('SIGKILL'), delay)
  expect(await closed).toEqual([null, 'SIGKILL'])
  const conn = await connect({ folder, tuning: MEDIUM })
  if (last === 'done' || conn.db().t > 0) expectLoaded(conn.db())
  else expect(conn.db().stats().datoms).toBe(0)
  expect([await leftovers(conn), readdirSync(folder).filter((file) => file.endsWith('.tmp'))]).toEqual([[], []])
})

test.skipIf(availableParallelism() < 2)('an abort ends the worker, though the source has stalled', async () => {
  const controller = new AbortController()
  const ended = once(process, 'worker').then(([worker]) => once(worker, 'exit'))
  const whenStarted = nextWorker()
  const source = triples(async () => {
    await whenStarted()
    controller.abort()
    await new Promise(() => {})
  })
  await failure('ABORTED', importStream(await connect(), source, { format: 'ntriples', signal: controller.signal }))
  await ended
})
