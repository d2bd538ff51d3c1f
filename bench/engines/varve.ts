// varve, with its default options.
import { type Connection, open } from 'varve'
import * as io from 'varve/io'
import { type Dataset, type Entity, schemaOf } from '../data/dataset.js'
import { datalogQueries } from './datalog.js'
import type { Graph, Imported, Row, TextIndex } from './engine.js'

export async function load(folder: string, data: Dataset, entities: Entity[]): Promise<Graph> {
  const conn = await open(folder)
  await conn.transact(schemaOf(data.attributes))
  await io.importEntities(conn, entities)
  return graphOf(conn, data)
}

export async function reopen(folder: string, data: Dataset): Promise<Graph> {
  return graphOf(await open(folder), data)
}

function graphOf(conn: Connection, { key }: Dataset): Graph {
  return {
    entity: (value) => conn.db().pull('[*]', [key, value]) as Record<string, unknown>,
    queries: (roles) => datalogQueries(key, roles, (query, ...inputs) => conn.db().q(query, ...inputs)),
    commit: (node) => conn.transact([node]),
    close: () => conn.close(),
  }
}

export async function importFile(folder: string, path: string): Promise<Imported> {
  const conn = await open(folder)
  const { attributes } = await io.importFile(conn, path)
  return {
    countTriples() {
      const counts = conn.db().stats().attributes
      return attributes.reduce((sum, { ident }) => sum + counts[ident], 0)
    },
    close: () => conn.close(),
  }
}

export async function indexTexts(folder: string, texts: string[]): Promise<TextIndex> {
  const conn = await open(folder)
  await conn.transact([{ 'db/ident': ':text/body', 'db/valueType': ':db.type/string', 'db/fulltext': true }])
  await io.importEntities(
    conn,
    texts.map((text) => ({ 'text/body': text })),
  )
  const query = '[:find ?e ?text ?score :in $ ?words :where [(fulltext $ :text/body ?words) [[?e ?text _ ?score]]]]'
  return { search: (words) => conn.db().q(query, words) as Row[], close: () => conn.close() }
}
