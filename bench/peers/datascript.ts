// DataScript, which lives in memory.
import { createRequire } from 'node:module'
import { type Attribute, type Dataset, type Entity, valuesOf } from '../data/dataset.js'
import { datalogQueries } from '../engines/datalog.js'
import type { Graph } from '../engines/engine.js'
import { numbering } from './numbering.js'

/** The package has no types. */
const datascript: {
  init_db(datoms: unknown[][], schema: object): unknown
  pull(db: unknown, pattern: string, id: unknown): Record<string, unknown>
  q(query: string, ...inputs: unknown[]): unknown
} = createRequire(import.meta.url)('datascript')

/** `init_db` is its bulk path: it sorts datoms into the indexes, with no transaction and no checks. */
export async function load(_folder: string, data: Dataset, entities: Entity[]): Promise<Graph> {
  const idOf = numbering()
  const refs = new Set(data.attributes.filter(({ type }) => type === 'ref').map(({ name }) => name))
  const datoms: unknown[][] = []
  for (const { 'db/id': tempid, ...facts } of entities) {
    const e = idOf(tempid)
    for (const a in facts) for (const v of valuesOf(facts[a])) datoms.push([e, a, refs.has(a) ? idOf(v) : v])
  }
  const schema = Object.fromEntries(data.attributes.map((attribute) => [attribute.name, definitionOf(attribute)]))
  const db = datascript.init_db(datoms, schema)
  return {
    entity: (key) => datascript.pull(db, '[*]', [data.key, key]),
    queries: (roles) => datalogQueries(data.key, roles, (query, ...inputs) => datascript.q(query, db, ...inputs)),
    close() {},
  }
}

function definitionOf({ type, many, unique }: Attribute): object {
  return {
    ...(type === 'ref' && { ':db/valueType': ':db.type/ref' }),
    ...(many && { ':db/cardinality': ':db.cardinality/many' }),
    ...(unique && { ':db/unique': ':db.unique/identity' }),
  }
}
