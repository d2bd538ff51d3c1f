import type { Value } from '../../../model/values.js'

/** A function that every query has. */
export interface BuiltIn {
  /** The fewest and the most arguments. */
  readonly least: number
  readonly most: number
  /** Whether an entity comes as a `Ref`, as it must where it may go out again. Otherwise it comes as its id. */
  readonly keepsRefs?: boolean
  /** Whether its first argument is a database, and whether its second is then an entity of it. */
  readonly reads?: 'database' | 'entity'
  /** Gives undefined or null if it can't apply. It must not change its arguments. */
  apply(...args: Value[]): Value | undefined
}

export function builtIn(least: number, most: number, apply: BuiltIn['apply']): BuiltIn {
  return { least, most, apply }
}

export function keepingRefs(least: number, most: number, apply: BuiltIn['apply']): BuiltIn {
  return { least, most, keepsRefs: true, apply }
}
