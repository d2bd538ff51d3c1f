// Ranges of entity ids. All are safe integers, and far enough from `Date.now()` that a time is never taken for one.

/** Ordinary ids count up from 1 and stay below this. */
export const BUILT_IN_BASE = 2 ** 51
/** Attributes that a database declares count up from here. */
export const ATTRIBUTE_BASE = BUILT_IN_BASE + 1000
/** The entity of transaction `t` is `TX_BASE + t`. */
export const TX_BASE = 2 ** 52

export function txOf(t: number): number {
  return TX_BASE + t
}

export function isTx(id: number): boolean {
  return id >= TX_BASE
}

export function isBuiltIn(id: number): boolean {
  return id >= BUILT_IN_BASE && id < ATTRIBUTE_BASE
}

/** The built-in attribute `:db/fulltext`, which the indexes must know as well as the schema. */
export const FULLTEXT = BUILT_IN_BASE + 6

/** Whether an ordinary id was issued from `nextEntity` on, so that the state before has nothing on it. */
export function isNewEntity(e: number, nextEntity: number): boolean {
  return e >= nextEntity && e < BUILT_IN_BASE
}
