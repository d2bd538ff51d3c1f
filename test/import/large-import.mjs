// An import that spills many runs and hands some to a worker. Run as a program, it prints each stage as it starts.
import { writeSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import { ref } from 'varve'
import { importEntities } from 'varve/io'
import { DEFAULT_TUNING } from '../../dist/index/tree/tuning.js'
import { openTuned } from '../../dist/src/api/open.js'

export const MEDIUM = {
  ...DEFAULT_TUNING,
  segmentRows: 128,
  segmentBytes: 8000,
  largeBytes: 500,
  mergeRows: 1000,
  spillBytes: 100_000,
  workerRows: 0,
}
export const SIZE = 3000

/** `whenStarted` waits for the worker, which would otherwise be too late for so little data. */
export async function* entities(whenStarted) {
  yield { 'db/ident': ':key', 'db/unique': ':db.unique/identity' }
  for (let n = 0; n < SIZE; n++) {
    if (n === 200) await whenStarted()
    const text = `The text of entity ${n}. `.repeat(n % 100 ? 4 : 40)
    const twin = ref(['key', `k${SIZE - 1 - n}`])
    yield { 'db/id': `t${n}`, key: `k${n}`, text, twin, next: { 'db/id': `t${(n * 37 + 1) % SIZE}` } }
  }
}

/** Returns the function that waits until the next worker to start has said that it is ready, or has ended. */
export function nextWorker() {
  let ready
  process.once('worker', (worker) => {
    worker.ref()
    ready = new Promise((resolve) => worker.once('message', resolve).once('exit', resolve))
  })
  return async () => {
    await sleep(1)
    await ready
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { postMessage } = Worker.prototype
  Worker.prototype.postMessage = function (...message) {
    writeSync(1, 'delegating\n')
    return postMessage.apply(this, message)
  }
  const conn = await openTuned(MEDIUM, process.argv[2])
  await importEntities(conn, entities(nextWorker()), { onProgress: ({ phase }) => writeSync(1, `${phase}\n`) })
  await sleep(60_000)
}
