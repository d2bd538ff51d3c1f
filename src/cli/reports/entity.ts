// One entity, and how entities are named in output.
import { type Datom, type Db, type EntityId, type Keyword, Ref, VarveError } from '../../index.js'
import { ednOf } from '../output/edn.js'
import type { Result } from '../output/result.js'
import { spread } from './query.js'

export function unknownEntity(db: Db, id: EntityId): VarveError {
  const remedy = 'Give an id, a name such as :ada, or a unique attribute and a value such as [:isbn "0141439475"].'
  return new VarveError('UNKNOWN_ENTITY', `There is no entity ${ednOf(id)} at t ${db.t}. ${remedy}`)
}

export function pulled(db: Db, pattern: string, id: EntityId): Result {
  const value = db.pull(pattern, id)
  if (!value) throw unknownEntity(db, id)
  return { value, ...spread([value]) }
}

/** Entities by their names, where they have one and ids are not asked for. */
export class Names {
  constructor(
    private readonly db: Db,
    private readonly ids = false,
  ) {}

  of(e: number): Keyword | number {
    return (this.ids ? undefined : this.db.name(e)) ?? e
  }

  /** A datom's value. An attribute is read as of the datom, since it may have been renamed or retyped later. */
  value({ a, v, tx }: Datom): unknown {
    if (v instanceof Ref) return (this.ids ? undefined : this.db.name(v)) ?? v
    const isRef = typeof v === 'number' && (this.db.attribute(a) ?? this.db.asOf(tx).attribute(a))?.type === 'ref'
    return isRef ? this.of(v) : v
  }
}
