import { type Cell, OTHER } from '../../index/rows/cell.js'
import { FOREVER } from '../../index/rows/rows.js'
import { Spool } from '../../index/sort/spool.js'
import { isProvisional } from './provisional-ids.js'

/**
 * What a transaction asks for, one value at a time. An operation is a row with one of these in place of its `t`.
 * Until tempids are resolved, its entity and any ref in its value may be a provisional id, which is negative.
 */
export const Op = {
  assert: 0,
  retract: 1,
  /** Retracts the value unless the transaction also asserts it. */
  drop: 2,
  // `Grounding` turns the rest into the three above.
  /** Drops every value of the attribute. */
  clear: 3,
  /** Fails unless the attribute has this value, or none if it is null. */
  expect: 4,
  /** Asserts the value if the entity is new. */
  imply: 5,
  retractEntity: 6,
  /** Drops every ref of the attribute that points at the entity. */
  clearReverse: 7,
} as const

/** The `until` of an operation whose value is a tuple with a provisional ref. No other value has to be decoded. */
export const HAS_PROVISIONAL_SLOT = 0

/** The operations of one transaction, with what later stages can gain from knowing about them all. */
export class Operations extends Spool {
  /** Whether any depends on what is stored, as `retractEntity` does. */
  hasCompound = false
  /** Whether those on provisional ids are all assertions, and come in the order in which the ids were made. */
  isInOrder = true
  private lastSubject = 0

  record(e: number, a: number, value: Cell, op: number): void {
    if (op > Op.drop && op !== Op.imply) this.hasCompound = true
    if (e < 0) {
      this.isInOrder &&= e <= this.lastSubject && op === Op.assert
      this.lastSubject = e
    }
    const isOpen = value.kind === OTHER && isProvisional(value.value())
    this.add(e, a, value, op, isOpen ? HAS_PROVISIONAL_SLOT : FOREVER)
  }
}
