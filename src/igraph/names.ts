// From the names of a graph to the entities of a database, and back.
import { type Db, isBuiltInName, type Keyword, kw } from '../index.js'
import { type Key, keyOf, type Name, refusal } from './terms.js'

/** The name under which a graph shows an entity. */
export function nameOf(db: Db, e: number): Keyword {
  return db.name(e) ?? kw(`_:${db.id}-${e}`)
}

/** The id in a name that `nameOf` made up for an entity of this database. */
export function unnamedId(db: Db, key: Key): number | undefined {
  if (!key.startsWith('_:')) return undefined
  const [, database, id] = /^_:(.*)-([1-9]\d*)$/.exec(key) ?? []
  return database === db.id && Number.isSafeInteger(Number(id)) ? Number(id) : undefined
}

/** The id of the entity that a graph shows under this name, or undefined if there is none. */
export function entityId(db: Db, name: Name): number | undefined {
  if (typeof db?.entid !== 'function') throw refusal('INVALID_VALUE', db, 'is not a Db. Give g.db or conn.db().')
  const key = keyOf(name)
  return unnamedId(db, key) ?? db.entid(key)
}

/** Whether a name is anything but that of a built-in schema entity, such as `:db/ident` or `:db.type/long`. */
export function isDomainElement(name: Name): boolean {
  return !isBuiltInName(keyOf(name))
}
