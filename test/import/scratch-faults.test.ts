import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { importEntities } from 'varve/io'
import { expect, onTestFinished, test } from 'vitest'
import { leftovers } from '../support/checks.js'
import { connect, EFFORT, failure, TINY } from '../support/fixture.js'

const SIZE = 60
/** Enough for the operations, the claims, withheld or not, the changes and the postings to spill. */
const FORMS = Array.from({ length: SIZE }, (_, n) => ({
  key: `k${n}`,
  text: `text ${n} `.repeat(n % 9),
  next: ['key', `k${(n * 37 + 1) % SIZE}`],
}))
const schema = {
  key: { type: 'string', unique: 'identity' },
  text: { type: 'string', fulltext: true },
  next: { type: 'ref', to: 'key' },
}

function refuse(code) {
  throw Object.assign(new Error(code), { code })
}

const FAULTS = {
  'a full disk': ['writeSync', () => refuse('ENOSPC')],
  'a failed read': ['readSync', () => refuse('EIO')],
  'a flipped bit': ['readSync', (bytes) => bytes.fill(bytes[0] ^ 1, 0, 1)],
}

/** Counts the calls of a function of `fs` on temporary files, and follows call number `at` with the fault. */
function inject(name, fault) {
  const { openSync, [name]: original } = fs
  const isTemporary = new Map()
  const counter = { calls: 0, at: 0 }
  fs.openSync = (path, ...rest) => {
    const descriptor = openSync(path, ...rest)
    isTemporary.set(descriptor, String(path).endsWith('.tmp'))
    return descriptor
  }
  fs[name] = (descriptor, bytes, ...rest) => {
    const length = original(descriptor, bytes, ...rest)
    if (isTemporary.get(descriptor) && ++counter.calls === counter.at) fault(bytes)
    return length
  }
  syncBuiltinESMExports()
  onTestFinished(() => {
    Object.assign(fs, { openSync, [name]: original })
    syncBuiltinESMExports()
  })
  return counter
}

test.each(Object.keys(FAULTS))(
  '%s in a temporary file, at any stage, fails the import and leaves nothing',
  async (name) => {
    const [model, conn] = [await connect({ schema, tuning: TINY }), await connect({ schema, tuning: TINY })]
    const counter = inject(...FAULTS[name])
    await importEntities(model, FORMS)
    const { calls } = counter
    const { t } = conn.db()
    expect(calls).toBeGreaterThan(100)
    const phases = new Set()
    for (let at = 1; at < calls * 0.95; at += Math.ceil(calls / 20 / EFFORT)) {
      Object.assign(counter, { calls: 0, at })
      let phase = ''
      const onProgress = (progress) => {
        phase = progress.phase
      }
      expect((await failure('STORAGE', importEntities(conn, FORMS, { onProgress }))).message).toMatch(/temporary file/)
      expect([conn.db().t, await leftovers(conn)]).toEqual([t, []])
      phases.add(phase)
    }
    expect([...phases]).toEqual(expect.arrayContaining(['checking', 'writing']))
    counter.at = 0
    await importEntities(conn, FORMS)
    const links = '[:find ?from ?to :where [?e :key ?from] [?e :next ?next] [?next :key ?to]]'
    expect(conn.db().q(links).map(String).sort()).toEqual(FORMS.map(({ key, next }) => `${key},${next[1]}`).sort())
  },
)
