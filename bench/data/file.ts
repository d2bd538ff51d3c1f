// A user's own file as a data set, so that a peer can load the same facts.
import { basename } from 'node:path'
import { type AttributeInfo, type Db, open, printEdn } from 'varve'
import { importFile } from 'varve/io'
import { withFolder } from '../measure.js'
import type { Attribute, Dataset, Entity, Scalar } from './dataset.js'

const KIND = 'record'
const KEY = `${KIND}/key`

/** A data set that is plain data, and so can be saved. */
export type Facts = Omit<Dataset, 'entities'> & { entities: Entity[] }

/** Imports the file and reads its facts back. Each entity gains a key, and values of other types become text. */
export function readFacts(path: string): Promise<Facts> {
  return withFolder(async (folder) => {
    const conn = await open(folder, { sync: false })
    try {
      const { attributes } = await importFile(conn, path)
      const own = new Map(attributes.map((info) => [info.ident, attributeOf(info)]))
      return {
        title: basename(path),
        attributes: [{ name: KEY, type: 'string', unique: true }, ...own.values()],
        key: KEY,
        entities: entitiesOf(conn.db(), own),
      }
    } finally {
      await conn.close()
    }
  })
}

function attributeOf({ id, type, cardinality }: AttributeInfo): Attribute {
  return {
    name: `${KIND}/a${id}`,
    type: type === 'ref' || type === 'long' || type === 'double' ? type : 'string',
    many: cardinality === 'many',
    to: type === 'ref' ? KIND : undefined,
  }
}

function entitiesOf(db: Db, attributes: ReadonlyMap<string, Attribute>): Entity[] {
  const entities = new Map<number, Entity>()
  const entity = (id: number): Entity => {
    if (!entities.has(id)) entities.set(id, { 'db/id': `e${id}`, [KEY]: `e${id}` })
    return entities.get(id) as Entity
  }
  const scalar = (value: unknown, { type }: Attribute): Scalar => {
    if (type === 'ref') return entity(value as number)['db/id']
    if (type === 'string') return typeof value === 'string' ? value : printEdn(value)
    return Number(value)
  }
  for (const [ident, attribute] of attributes) {
    for (const { e, v } of db.datoms('aevt', ident)) {
      const subject = entity(e)
      const known = subject[attribute.name] as Scalar[] | undefined
      if (known) known.push(scalar(v, attribute))
      else subject[attribute.name] = attribute.many ? [scalar(v, attribute)] : scalar(v, attribute)
    }
  }
  return [...entities.values()]
}
