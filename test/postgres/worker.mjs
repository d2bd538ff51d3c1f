// Appends to lists and increments a counter until it is told to stop, and prints a line for each acknowledged write.
import { writeSync } from 'node:fs'
import { kw, open } from 'varve'
import { postgresLog } from 'varve/postgres'

const [folder, url, name, worker] = process.argv.slice(2)
const conn = await open(folder, { log: postgresLog(url, { name, timeout: 30_000 }) })
let isStopping = false
process.stdin.resume().on('end', () => {
  isStopping = true
})

async function write(id, list) {
  let read
  const { t } = await conn.transact((db) => {
    const { 'list/items': items = '' } = db.entity(kw(list))
    read = db.entity(kw('counter'))['counter/value'] ?? 0
    return [
      { 'db/id': `:${list}`, 'list/items': `${items} ${id}`.trim() },
      { 'db/id': ':counter', 'counter/value': read + 1 },
      { 'db/id': 'datomic.tx', 'write/id': id, 'write/list': list },
    ]
  })
  writeSync(1, `${JSON.stringify({ id, t, read })}\n`)
}

for (let n = 0; !isStopping; n++) {
  await Promise.all(Array.from({ length: 1 + (n % 3) }, (_, i) => write(`${worker}.${n}.${i}`, `list${(n + i) % 3}`)))
}
await conn.close()
