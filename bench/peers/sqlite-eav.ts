// SQLite as a triple store: one table, kept in the three orders that varve keeps.
import { type Dataset, type Entity, type Roles, spelled, valuesOf } from '../data/dataset.js'
import type { Graph, Queries } from '../engines/engine.js'
import { numbering } from './numbering.js'
import { addValue, bindable, type Database, Inserter, openSqlite, select } from './sqlite.js'

/** The two further indexes are built after the rows are in, which is much faster than keeping them up. */
export async function load(folder: string, data: Dataset, entities: Entity[]): Promise<Graph> {
  const db = openSqlite(folder)
  const idOf = numbering()
  const numbers = attributeNumbers(data)
  // Entities are numbered in order first, so that rows arrive in the order of the table.
  for (const entity of entities) idOf(entity['db/id'])
  db.transaction(() => {
    // If e had a type and v none, a join of the two could not use the index on v.
    db.exec('create table datoms (e, a integer, v, primary key (e, a, v)) without rowid')
    const rows = new Inserter(db, 'datoms', 3)
    for (const entity of entities) {
      const e = BigInt(idOf(entity['db/id']))
      for (const name in entity) {
        const a = numbers.get(name)
        if (a === undefined) continue
        const attribute = data.attributes[a]
        for (const v of valuesOf(entity[name])) {
          rows.add(e, a, attribute.type === 'ref' ? BigInt(idOf(v)) : bindable(v, attribute))
        }
      }
    }
    rows.flush()
    db.exec('create index aev on datoms (a, e, v); create index ave on datoms (a, v, e)')
  })()
  return graphOf(db, data)
}

export async function reopen(folder: string, data: Dataset): Promise<Graph> {
  return graphOf(openSqlite(folder), data)
}

function attributeNumbers({ attributes }: Dataset): Map<string, number> {
  return new Map(attributes.map(({ name }, a) => [name, a]))
}

function graphOf(db: Database, data: Dataset): Graph {
  const numbers = attributeNumbers(data)
  const facts = select(
    db,
    `select d.a, d.v from datoms k cross join datoms d on d.e = k.e where k.a = ${numbers.get(data.key)} and k.v = ?`,
  )
  const insert = db.prepare('insert into datoms values (?, ?, ?)')
  let lastId = db.prepare('select max(e) from datoms').pluck().safeIntegers().get() as bigint
  return {
    entity(key) {
      const entity = {}
      for (const [a, v] of facts(key)) addValue(entity, data.attributes[a as number], v)
      return entity
    },
    queries: (roles) => queriesOf(db, data, roles),
    commit: db.transaction((node: Entity) => {
      lastId++
      for (const [a, attribute] of data.attributes.entries()) {
        for (const v of valuesOf(node[attribute.name])) insert.run(lastId, a, bindable(v, attribute))
      }
    }),
    close: () => db.close(),
  }
}

/** `cross join` fixes the order of the loops, since statistics over one table of all attributes mislead the planner. */
function queriesOf(db: Database, data: Dataset, roles: Roles): Queries {
  const numbers = attributeNumbers(data)
  const { key, number, parent, tag, tagName, ab, bc, ac } = spelled(data.key, roles, (name) => numbers.get(name))
  const keyOf = (e: string): string => `(select v from datoms indexed by aev where a = ${key} and e = ${e})`
  return {
    small: select(
      db,
      `select ${keyOf('t.e')} from datoms n cross join datoms t on t.a = ${tag} and t.v = n.e
       where n.a = ${tagName} and n.v = ?`,
    ),
    'two-hop': select(
      db,
      `select ${keyOf('hop.low')}, ${keyOf('hop.high')} from (
         select distinct x.e low, y.v high from datoms x indexed by aev
         cross join datoms y indexed by aev on y.a = ${parent} and y.e = x.v where x.a = ${parent}) hop`,
    ),
    cyclic: select(
      db,
      `select count(*) from datoms x indexed by aev
       cross join datoms y indexed by aev on y.a = ${bc} and y.e = x.v
       cross join datoms z indexed by aev on z.a = ${ac} and z.e = x.e and z.v = y.v where x.a = ${ab}`,
    ),
    group: select(
      db,
      `select n.v, count(*) from datoms n cross join datoms t indexed by aev on t.a = ${tag} and t.e = n.e
       where n.a = ${number} group by n.v`,
    ),
    range: select(db, `select ${keyOf('n.e')} from datoms n where n.a = ${number} and n.v >= ? and n.v < ?`),
    negation: select(
      db,
      `select count(*) from datoms k indexed by aev
       where k.a = ${key} and not exists (select 1 from datoms p where p.a = ${parent} and p.v = k.e)`,
    ),
    descendants: select(
      db,
      `with recursive below (node) as (
         select p.e from datoms k cross join datoms p on p.a = ${parent} and p.v = k.e where k.a = ${key} and k.v = ?
         union select p.e from below cross join datoms p on p.a = ${parent} and p.v = node)
       select ${keyOf('node')} from below`,
    ),
    closure: select(
      db,
      `with recursive below (node, top) as (
         select e, v from datoms indexed by aev where a = ${parent}
         union select node, p.v from below cross join datoms p indexed by aev on p.a = ${parent} and p.e = top)
       select count(*) from below`,
    ),
  }
}
