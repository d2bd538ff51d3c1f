// Answers as digests that do not depend on the order of rows or on an engine's ids.
import { createHash } from 'node:crypto'
import type { Dataset } from '../data/dataset.js'
import type { Graph, Row } from '../engines/engine.js'

/** The digest of the rows that each input gives. Throws if there are none, since then agreement would show nothing. */
export function digest<T>(inputs: readonly T[], ask: (input: T) => Row[]): string {
  const hash = createHash('sha256')
  let count = 0
  for (const input of inputs) {
    const rows = ask(input).map((row) => JSON.stringify(row))
    hash.update(`${rows.sort()}\n`)
    count += rows.length
  }
  if (count === 0) throw new Error('The answer has no rows.')
  return `${count} rows, ${hash.digest('hex').slice(0, 12)}`
}

/** Refs are compared by their number, since each engine has its own ids. The joins check where they point. */
export function digestEntities(graph: Graph, { attributes }: Dataset, keys: readonly string[]): string {
  return digest(keys, (key) => {
    const entity = graph.entity(key)
    return attributes.flatMap(({ name, type }) =>
      [entity[name] ?? []].flat().map((value) => (type === 'ref' ? [name] : [name, value])),
    )
  })
}
