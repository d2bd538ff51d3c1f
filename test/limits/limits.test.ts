import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { EFFORT, tempFolder } from '../support/fixture.js'

const PROBE = fileURLToPath(new URL('probe.mjs', import.meta.url))

/** Each side of the limits, with the MiB of heap that it gets. */
const SIDES = [['past', 256], ['inside', 256], ...(EFFORT > 1 ? [['at-length', 2048]] : [])]

test.for(SIDES)(
  'the limits hold: %s, in a heap of %i MiB',
  { timeout: 300_000 * EFFORT },
  async ([side, heap], { signal }) => {
    const args = [`--max-old-space-size=${heap}`, PROBE, side, tempFolder()]
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'], signal })
    const closed = once(child, 'close')
    const outcomes = new Map()
    for await (const line of createInterface(child.stdout)) outcomes.set(JSON.parse(line).name, JSON.parse(line))
    expect([...outcomes.values()].filter(({ problem }) => problem)).toEqual([])
    expect(outcomes.size).toBeGreaterThan(0)
    expect(await closed).toEqual([0, null])
  },
)
