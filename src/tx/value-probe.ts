import type { Cell } from '../../index/rows/cell.js'
import { compareCell, type Key } from '../../index/rows/key.js'
import type { Scan } from '../../index/tree/scan.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import { entityNamed } from '../db/lookup.js'
import type { View } from '../db/view.js'

/** Up to this many values are simply sought. */
const FEW = 16

/**
 * Finds which entity has each of some values of one attribute, given in ascending order. It remembers the next stored
 * value, so that the many values of an import which are new cost one comparison each.
 */
export class ValueProbe {
  private count = 0
  private scan: Scan | undefined
  private hasNext = false

  constructor(
    private readonly view: View,
    readonly a: number,
  ) {}

  /** Whether it is known that no greater value is stored. */
  get isExhausted(): boolean {
    return this.scan !== undefined && !this.hasNext
  }

  holderOf(value: Cell): number | undefined {
    if (++this.count <= FEW) {
      const scan = this.view.borrow('avet').matchCell(undefined, this.a, value.kind, value.number, value.object)
      return scan.next() ? scan.rows.e[scan.from] : undefined
    }
    if (this.isExhausted) return undefined
    let order = this.scan ? compareCell(this.scan.rows, this.scan.from, value) : -1
    this.scan ??= this.view.scan('avet')
    const { scan } = this
    if (order < 0) {
      scan.match(undefined, this.a).low.setCell(value)
      this.hasNext = scan.next()
      order = this.hasNext ? compareCell(scan.rows, scan.from, value) : 1
    }
    return order === 0 ? scan.rows.e[scan.from] : undefined
  }
}

/** Finds the stored entity that has the value of each claim. The claims must come in order. */
export class Owners {
  private probes: ValueProbe[] = []

  constructor(private readonly view: View) {}

  of(claim: Key): number | undefined {
    const { view } = this
    const { a } = claim
    if (a === IDENT && view.schema.prefixes.iris.size > 0) return entityNamed(view, claim.object as string)
    if (this.probes[0]?.a !== a) this.probes = (a === IDENT ? [IDENT, KWI] : [a]).map((a) => new ValueProbe(view, a))
    return this.probes[1]?.holderOf(claim) ?? this.probes[0].holderOf(claim)
  }
}
