// What was typed in earlier runs.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { warn } from '../output/streams.js'

export const HISTORY_SIZE = 1000

/** Entries of one line each, in a file that only its owner can read. An empty `VARVE_HISTORY` keeps none. */
export class History {
  /** Newest first, as readline has them. */
  readonly entries: string[] = []
  private path = process.env.VARVE_HISTORY ?? join(homedir(), '.varve_history')

  constructor() {
    this.withFile((path) => {
      appendFileSync(path, '', { mode: 0o600 })
      const lines = readFileSync(path, 'utf8').split('\n').filter(Boolean)
      const kept = lines.slice(-HISTORY_SIZE)
      if (lines.length > 2 * HISTORY_SIZE) writeFileSync(path, `${kept.join('\n')}\n`)
      this.entries.push(...kept.reverse())
    })
  }

  add(entry: string): void {
    if (entry === '' || entry === this.entries[0]) return
    this.entries.unshift(entry)
    this.withFile((path) => appendFileSync(path, `${entry}\n`, { mode: 0o600 }))
  }

  private withFile(use: (path: string) => void): void {
    try {
      if (this.path) use(this.path)
    } catch (error) {
      warn(`History will not be kept: ${(error as Error).message}`)
      this.path = ''
    }
  }
}
