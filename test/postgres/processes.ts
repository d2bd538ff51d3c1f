import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { kw } from 'varve'
import { expect, onTestFinished, test } from 'vitest'
import { EFFORT, tempFolder } from '../support/fixture.js'
import { Relay } from './relay.js'
import { COUNTER, count, expectEqual, newName, replica, server, sql, until } from './support.js'

const WORKER = fileURLToPath(new URL('worker.mjs', import.meta.url))
const LISTS = ['list0', 'list1', 'list2']

test('processes that are killed and cut off, on a server that crashes, write one serial history', async () => {
  const [name, relay] = [newName(), await Relay.start()]
  const observer = await replica(name, { timeout: 30_000 })
  await observer.transact([...COUNTER, ...LISTS.map((list) => ({ 'db/ident': `:${list}` }))])
  const heard = []
  observer.listen(({ t }) => heard.push(t))

  const acknowledged = []
  let started = 0
  const start = (folder) => {
    const child = spawn(process.execPath, [WORKER, folder, relay.url, name, ++started], {
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    const worker = { folder, child, writes: 0, closed: once(child, 'close') }
    createInterface(child.stdout).on('line', (line) => {
      acknowledged.push(JSON.parse(line))
      worker.writes++
    })
    onTestFinished(() => child.kill('SIGKILL'))
    return worker
  }
  const workers = [tempFolder(), tempFolder(), tempFolder()].map(start)
  const allProgress = () => {
    const before = workers.map(({ writes }) => writes)
    return until(() => expect(workers.filter(({ writes }, i) => writes < before[i] + 5)).toEqual([]))
  }
  const kill = async (i) => {
    workers[i].child.kill('SIGKILL')
    await workers[i].closed
    workers[i] = start(workers[i].folder)
  }
  const restart = (how) => server.stop(how).then(() => server.start())
  const terminate = () => sql(`select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'varve'`)
  const loseReply = () => relay.breakAt('varve_append', 'reply')
  const cut = () => relay.cut()

  for (let round = 0; round < EFFORT; round++) {
    const faults = [cut, loseReply, () => kill((round + 1) % 3), terminate, loseReply, cut]
    for (const fault of [...faults, () => restart(round % 2 ? 'cleanly' : 'crash')]) {
      await allProgress()
      await fault()
    }
  }
  await allProgress()
  for (const { child } of workers) child.stdin.end()
  for (const { closed } of workers) expect(await closed).toEqual([0, null])

  // Run alone in the log's order, the writes give each state that the log has.
  const db = await observer.sync()
  const lists = Object.fromEntries(LISTS.map((list) => [list, []]))
  const places = new Map()
  for (const { t, tx } of observer.log({ from: 2 })) {
    const { 'write/id': id, 'write/list': list } = db.entity(tx)
    expect(places.has(id), `${id} is there once`).toBe(false)
    places.set(id, t)
    lists[list].push(id)
    expect([count(db.asOf(t)), db.asOf(t).entity(kw(list))['list/items']]).toEqual([t - 1, lists[list].join(' ')])
  }
  for (const { id, t, read } of acknowledged) expect([places.get(id), read]).toEqual([t, t - 2])
  // Only a killed worker's last few writes go unacknowledged.
  expect(places.size - acknowledged.length).toBeLessThanOrEqual(3 * (started - 3))
  expect(heard).toEqual([...places.values()])
  await expectEqual(
    observer,
    await replica(name),
    ...(await Promise.all(workers.map(({ folder }) => replica(name, { folder })))),
  )
})
