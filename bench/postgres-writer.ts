// A writing process of the shared log's benchmark.
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { type Connection, open } from 'varve'
import { postgresLog } from 'varve/postgres'

/** How many writes each process makes in a round. */
export const COMMITS = 1000
const WARM_UPS = 2
const RUNS = 5

export interface Job {
  task: 'rounds' | 'trickle'
  url: string
  name: string
  folder: string
  /** How many processes have a job on this log. */
  writers: number
}

/** One process's part of a round, which all the processes start together. */
export interface Round {
  kind: 'inserts' | 'inTurn' | 'together'
  number: number
  start: number
  end: number
}

/** Milliseconds on a clock that all processes share. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1e6
}

export async function* run(job: Job): AsyncGenerator<Round | [t: number, time: number]> {
  await using conn = await open(job.folder, { log: postgresLog(job.url, { name: job.name }) })
  yield* job.task === 'rounds' ? rounds(conn, job) : trickle(conn)
}

function commit(conn: Connection, n: number) {
  return conn.transact([{ 'item/n': n, 'item/text': `item ${n}` }])
}

/** The kinds take turns, so that a change in the machine's speed affects them alike. */
async function* rounds(conn: Connection, job: Job): AsyncGenerator<Round> {
  const client = new pg.Client(job.url)
  await client.connect()
  const numbers = Array.from({ length: COMMITS }, (_, n) => n)
  const work = {
    async inserts() {
      for (const n of numbers) await client.query('insert into plain (n, text) values ($1, $2)', [n, `item ${n}`])
    },
    async inTurn() {
      for (const n of numbers) await commit(conn, n)
    },
    together: () => Promise.all(numbers.map((n) => commit(conn, n))),
  }
  let number = 0
  for (let run = -WARM_UPS; run < RUNS; run++) {
    for (const kind of ['inserts', 'inTurn', 'together'] as const) {
      await meet(client, job, ++number)
      await conn.sync()
      await meet(client, job, ++number)
      const start = now()
      await work[kind]()
      if (run >= 0) yield { kind, number, start, end: now() }
    }
  }
  await client.end()
}

/** Waits until every writer has come this far. */
async function meet(client: pg.Client, { name, writers }: Job, round: number): Promise<void> {
  await client.query('insert into arrivals values ($1, $2)', [name, round])
  const arrivals = () => client.query('select from arrivals where name = $1 and round = $2', [name, round])
  while ((await arrivals()).rowCount !== writers) await sleep(2)
}

/** Commits with pauses between, and gives the `t` of each and when it was asked for. */
async function* trickle(conn: Connection): AsyncGenerator<[number, number]> {
  for (let n = -COMMITS / 2; n < COMMITS; n++) {
    const time = now()
    const { t } = await commit(conn, n)
    await sleep(3)
    if (n >= 0) yield [t, time]
  }
}
