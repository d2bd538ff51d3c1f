import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { fill, openSmall } from './checks.js'

const WORKER = fileURLToPath(new URL('flip-worker.ts', import.meta.url))
const T = 9

/**
 * Gives the outcome of each of some flipped bits. They are tried in another process, because LevelDB checks no checksum
 * of its tables, and a few bits trip one of its assertions instead.
 */
export async function flipBits(place, seed, rounds) {
  const folder = join(place, 'original')
  const conn = await openSmall(folder)
  await fill(conn, seed, T)
  await conn.close()
  const outcomes = []
  while (outcomes.length < rounds) {
    const args = ['--import', 'tsx', WORKER, folder, seed, T, outcomes.length, rounds].map(String)
    const { stdout, stderr, signal, code } = await promisify(execFile)(process.execPath, args).catch((error) => error)
    outcomes.push(...stdout.split('\n').filter(Boolean))
    if (signal === 'SIGABRT' && /leveldb.*Assertion/.test(stderr)) outcomes.push('LevelDB aborted')
    else assert(!signal && !code, `Seed ${seed}, round ${outcomes.length}: ${signal ?? ''} ${stderr}`)
  }
  return outcomes
}
