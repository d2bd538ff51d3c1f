// LevelDB drops a damaged end of its own write-ahead log without a word, as it must after a crash. So a file beside it
// records a transaction that was once durable, and a log that ends before it is known to have lost something.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { VarveError } from '../model/errors.js'

export const WITNESS = 'WITNESS'

function lineFor(t: number): string {
  return `t ${t} ${crc32(String(t))}\n`
}

/** The `t` on record, or -1. It is only a lower bound, so a file that is missing or torn proves nothing. */
function witnessed(folder: string): number {
  try {
    const line = readFileSync(join(folder, WITNESS), 'utf8')
    const t = Number(line.split(' ')[1])
    return line === lineFor(t) ? t : -1
  } catch {
    return -1
  }
}

/** Throws if the log, which ends at `t`, was once longer. */
export function checkWitness(folder: string, t: number): void {
  const expected = witnessed(folder)
  if (t >= expected) return
  const what = `its log has lost transactions ${t + 1} to ${expected}`
  const remedy = `Restore a backup, or delete ${join(folder, WITNESS)} to go on without them.`
  throw new VarveError('CORRUPT', `The database is damaged: ${what}. ${remedy}`, { what, t, expected })
}

/** Records that transaction `t` is durable. A full disk must not fail a close or an opening for this. */
export function witness(folder: string, t: number): void {
  try {
    if (witnessed(folder) !== t) writeFileSync(join(folder, WITNESS), lineFor(t))
  } catch {}
}
