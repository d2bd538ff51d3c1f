// SQLite with tables designed for the data: one for each kind of entity, one for each relation that is queried, and
// one for the other links, so that reading a whole entity need not probe a table for each of them.
import { type Attribute, type Dataset, type Entity, kindOf, type Roles, spelled, valuesOf } from '../data/dataset.js'
import type { Graph, Queries } from '../engines/engine.js'
import { numbering } from './numbering.js'
import { addValue, type Database, Inserter, openSqlite, select } from './sqlite.js'

const TYPES = { string: 'text', long: 'integer', double: 'real', ref: 'integer' }

/** The attributes that are columns of a kind's table. */
function columnsOf({ attributes }: Dataset, kind: string): Attribute[] {
  return attributes.filter(({ name, many }) => !many && kindOf(name) === kind)
}

/** The attributes that have a table of their own. */
function relationsOf({ roles }: Dataset): string[] {
  return roles ? [...new Set([roles.parent, roles.tag, ...roles.triangle])] : []
}

export async function load(folder: string, data: Dataset, entities: Entity[]): Promise<Graph> {
  const db = openSqlite(folder)
  db.transaction(() => {
    insertAll(db, data, entities)
    for (const { name } of data.attributes.filter(({ unique }) => unique)) {
      db.exec(`create unique index "by ${name}" on "${kindOf(name)}" ("${name}")`)
    }
    // With the key in it, this index answers the range query alone.
    if (data.roles) db.exec(`create index "by number" on "${kindOf(data.key)}" ("${data.roles.number}", "${data.key}")`)
    for (const name of relationsOf(data)) db.exec(`create index "by ${name}" on "${name}" (v, e)`)
  })()
  return graphOf(db, data)
}

function insertAll(db: Database, data: Dataset, entities: Entity[]): void {
  const create = (table: string, columns: string[], rest = ')'): Inserter => {
    db.exec(`create table "${table}" (${columns}${rest}`)
    return new Inserter(db, `"${table}"`, columns.length)
  }
  const kinds = [...new Set(data.attributes.map(({ name }) => kindOf(name)))].map((kind) => {
    const columns = columnsOf(data, kind)
    const definitions = columns.map(({ name, type }) => `"${name}" ${TYPES[type]}`)
    return { columns, rows: create(kind, ['id integer primary key', ...definitions]) }
  })
  const relations = new Map(
    relationsOf(data).map((name) => [
      name,
      create(name, ['e integer', 'v integer'], ', primary key (e, v)) without rowid'),
    ]),
  )
  const links = create('link', ['e integer', 'a integer', 'v integer'], ', primary key (e, a, v)) without rowid')
  const refs = new Map(data.attributes.flatMap(({ name, many }, a) => (many ? [[name, a]] : [])))
  const idOf = numbering()
  for (const entity of entities) idOf(entity['db/id'])
  for (const entity of entities) {
    const e = idOf(entity['db/id'])
    const kind = kinds.find(({ columns }) => columns[0].name in entity)
    kind?.rows.add(e, ...kind.columns.map(({ name }) => entity[name] ?? null))
    for (const name in entity) {
      const a = refs.get(name)
      if (a === undefined) continue
      const relation = relations.get(name)
      for (const v of valuesOf(entity[name])) {
        if (relation) relation.add(e, idOf(v))
        else links.add(e, a, idOf(v))
      }
    }
  }
  for (const rows of [...kinds.map((kind) => kind.rows), ...relations.values(), links]) rows.flush()
}

export async function reopen(folder: string, data: Dataset): Promise<Graph> {
  return graphOf(openSqlite(folder), data)
}

function graphOf(db: Database, data: Dataset): Graph {
  const { attributes, key } = data
  const columns = columnsOf(data, kindOf(key)).map(({ name }) => name)
  const node = db.prepare(`select * from "${kindOf(key)}" where "${key}" = ?`)
  const relations = relationsOf(data).map(
    (name) => `select ${attributes.findIndex((attribute) => attribute.name === name)}, v from "${name}" where e = ?`,
  )
  const links = select(db, [...relations, 'select a, v from link where e = ?'].join(' union all '))
  const insert = db.prepare(`insert into "${kindOf(key)}" values (null, ${columns.map(() => '?')})`)
  return {
    entity(value) {
      const entity = node.get(value) as Record<string, unknown>
      for (const [a, v] of links(Array(relations.length + 1).fill(entity.id)))
        addValue(entity, attributes[a as number], v)
      return entity
    },
    queries: (roles) => queriesOf(db, key, roles),
    commit: (entity) => insert.run(columns.map((name) => entity[name] ?? null)),
    close: () => db.close(),
  }
}

/** `cross join` fixes the order of the loops, so that the load need not gather statistics. */
function queriesOf(db: Database, keyName: string, roles: Roles): Queries {
  const { key, number, parent, tag, tagName, ab, bc, ac } = spelled(keyName, roles, (name) => `"${name}"`)
  const [nodes, tags] = [kindOf(keyName), kindOf(roles.tagName)]
  return {
    small: select(
      db,
      `select n.${key} from ${tags} w cross join ${tag} t on t.v = w.id cross join ${nodes} n on n.id = t.e
       where w.${tagName} = ?`,
    ),
    'two-hop': select(
      db,
      `select a.${key}, c.${key}
       from (select distinct x.e low, y.v high from ${parent} x not indexed cross join ${parent} y on y.e = x.v)
       cross join ${nodes} a on a.id = low cross join ${nodes} c on c.id = high`,
    ),
    cyclic: select(
      db,
      `select count(*) from ${ab} x cross join ${bc} y on y.e = x.v cross join ${ac} z on z.e = x.e and z.v = y.v`,
    ),
    group: select(db, `select n.${number}, count(*) from ${nodes} n cross join ${tag} t on t.e = n.id group by 1`),
    range: select(db, `select ${key} from ${nodes} where ${number} >= ? and ${number} < ?`),
    negation: select(db, `select count(*) from ${nodes} n where not exists (select 1 from ${parent} where v = n.id)`),
    descendants: select(
      db,
      `with recursive below (node) as (
         select p.e from ${nodes} n cross join ${parent} p on p.v = n.id where n.${key} = ?
         union select p.e from below cross join ${parent} p on p.v = node)
       select n.${key} from below cross join ${nodes} n on n.id = node`,
    ),
    closure: select(
      db,
      `with recursive below (node, top) as (
         select e, v from ${parent} union select node, p.v from below cross join ${parent} p on p.e = top)
       select count(*) from below`,
    ),
  }
}
