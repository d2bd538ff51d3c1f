// Imports a CSV, a JSON array and an N-Triples file of a million records each, with the heap capped at 512 MB.
// After `npm run build`: npx tsx bench/large-files.ts [RECORDS] [FORMAT…]
import { strictEqual } from 'node:assert'
import { createWriteStream, statSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { open } from 'varve'
import { importFile } from 'varve/io'
import { isolate } from './isolate.js'
import { peakMemory, timed, withFolder } from './measure.js'
import { figure, table } from './table.js'

const HEAP_MB = 512
const FIELDS = ['id', 'name', 'zip', 'price', 'born']
const XSD = 'http://www.w3.org/2001/XMLSchema#'

interface Job {
  file: string
  records: number
}

function record(n: number) {
  const born = new Date(Date.UTC(1950, 0, 1 + (n % 20_000))).toISOString().slice(0, 10)
  return { id: n, name: `Person ${n}`, zip: String(n % 99_999).padStart(5, '0'), price: (n % 997) + 0.25, born }
}

function triples(n: number): string {
  const { id, name, zip, price, born } = record(n)
  const objects = [
    `"${id}"^^<${XSD}integer>`,
    `"${name}"`,
    `"${zip}"`,
    `"${price}"^^<${XSD}double>`,
    `"${born}"^^<${XSD}date>`,
  ]
  return objects
    .map((object, i) => `<http://example.org/${n}> <http://example.org/${FIELDS[i]}> ${object} .\n`)
    .join('')
}

const FORMATS: Record<string, { head: string; line(n: number): string; tail: string }> = {
  csv: { head: `${FIELDS.join(',')}\n`, line: (n) => `${Object.values(record(n)).join(',')}\n`, tail: '' },
  json: { head: '[', line: (n) => `${n ? ',' : ''}\n${JSON.stringify(record(n))}`, tail: ']' },
  nt: { head: '', line: triples, tail: '' },
}

function* contents(format: string, records: number): Generator<string> {
  const { head, line, tail } = FORMATS[format]
  yield head
  for (let from = 0; from < records; from += 1000) {
    yield Array.from({ length: Math.min(1000, records - from) }, (_, i) => line(from + i)).join('')
  }
  yield tail
}

/** One import, in a process of its own. */
export async function* run({ file, records }: Job): AsyncGenerator<number[]> {
  const conn = await open(`${file}.db`)
  const { ms, result } = await timed(() => importFile(conn, file))
  const { user, system } = process.cpuUsage()
  const { attributes } = conn.db().stats()
  strictEqual(result.attributes.length, FIELDS.length)
  for (const { ident } of result.attributes) strictEqual(attributes[ident], records)
  await conn.close()
  yield [statSync(file).size / 1e6, result.datoms, ms / 1000, (user + system) / 1e6, peakMemory()]
}

async function main([count = '1000000', ...formats]: string[]): Promise<void> {
  process.env.NODE_OPTIONS = `--max-old-space-size=${HEAP_MB}`
  const rows: string[][] = []
  for (const format of formats.length ? formats : Object.keys(FORMATS)) {
    await withFolder(async (folder) => {
      const job: Job = { file: join(folder, `records.${format}`), records: Number(count) }
      await pipeline(contents(format, job.records), createWriteStream(job.file))
      await isolate<number[]>(new URL(import.meta.url), job, (figures) => rows.push([format, ...figures.map(figure)]))
    })
  }
  console.log(table(['Format', 'File, MB', 'Datoms', 'Seconds', 'CPU seconds', 'Peak resident, MB'], rows))
}

if (!process.send) await main(process.argv.slice(2))
