// Runs the built command as a real process.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { open } from 'varve'
import { expect } from 'vitest'
import { tempFolder } from '../support/fixture.js'

export const MAIN = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url))

/** A new working folder with these files, and ways to run the command in it. */
export function workspace(files = {}) {
  const cwd = tempFolder()
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content)
  const start = (...args) => spawn(process.execPath, [MAIN, ...args], { cwd })

  async function run(args, input = '') {
    const child = start(...args)
    child.stdin.on('error', () => {}).end(input) // A command that fails early does not read it.
    return finish(child)
  }

  /** What a command that succeeds, and has no warning, prints. */
  async function out(...args) {
    const { stdout, ...rest } = await run(args)
    expect(rest).toEqual({ status: 0, stderr: '' })
    return stdout
  }

  /** The one message of a command that fails. */
  async function error(...args) {
    const { stderr, ...rest } = await run(args)
    expect(rest).toEqual({ status: 1, stdout: '' })
    expect(stderr.match(/^error: /gm)).toHaveLength(1)
    expect(stderr).not.toMatch(/^\s+at /m)
    return stderr
  }

  /** Makes the database `db` without a process. Transaction n is at noon on the nth of March 2024. */
  async function seed(...transactions) {
    const conn = await open(join(cwd, 'db'))
    for (const [i, tx] of transactions.entries())
      await conn.transact(tx, { instant: new Date(Date.UTC(2024, 2, i + 1, 12)) })
    await conn.close()
  }

  const json = async (...args) => JSON.parse(await out(...args, '--format', 'json'))
  return { cwd, start, run, out, json, error, seed }
}

export async function finish(child) {
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')])
  return { status, stdout, stderr }
}

export const lines = (...items) => `${items.join('\n')}\n`

/** Two books and a named author; then a correction; then a retraction. */
export const LIBRARY = [
  `[{:db/ident :isbn :db/valueType :db.type/string :db/unique :db.unique/identity}
    {:db/ident :author :db/valueType :db.type/ref}
    {:db/id "mary" :igraph/kwi :mary :name "Mary Shelley"}
    {:isbn "01" :title "Frankenstein" :year 1818 :author "mary"}
    {:isbn "02" :title "Emma" :year 1815}]`,
  '[[:db/add [:isbn "01"] :year 1831] {:db/id "datomic.tx" :reason "third edition"}]',
  '[[:db/retractEntity [:isbn "02"]]]',
]
