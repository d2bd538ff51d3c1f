// Where results go: bench/results always, and docs/ on request.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { hardware } from './text.js'

const RESULTS = new URL('../results/', import.meta.url)
const DOCS = new URL('../../docs/', import.meta.url)
const PAGE = new URL('performance.md', DOCS)

export interface Report {
  /** The name of its files, and of its section of the page. */
  name: string
  text: string
  data: object
  chart?: string
}

export function save({ name, data, chart }: Report): void {
  mkdirSync(RESULTS, { recursive: true })
  writeFileSync(new URL(`${name}.json`, RESULTS), `${JSON.stringify({ hardware: hardware(), ...data }, null, 2)}\n`)
  if (chart) writeFileSync(new URL(`${name}.svg`, RESULTS), chart)
}

/** Replaces what the page has between `<!-- name -->` and `<!-- /name -->`. */
export function publish({ name, text, chart }: Report, command: string): void {
  const [opening, closing] = [`<!-- ${name} -->`, `<!-- /${name} -->`]
  const page = readFileSync(PAGE, 'utf8')
  const [start, end] = [page.indexOf(opening), page.indexOf(closing)]
  if (start < 0 || end < start) throw new Error(`docs/performance.md has no section marked ${opening}.`)
  const image = `performance-${name}.svg`
  if (chart) writeFileSync(new URL(image, DOCS), chart)
  const section = [
    opening,
    `Measured by \`${command}\` on ${hardware()}.`,
    ...(chart ? [`![varve's ratio to the baseline of each target](${image})`] : []),
    text,
  ]
  writeFileSync(PAGE, `${page.slice(0, start)}${section.join('\n\n')}\n\n${page.slice(end)}`)
}
