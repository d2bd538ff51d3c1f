// Spares an import the sorting of most of its claims, by a hash join.
import { Cell, KEYWORD, LARGE, NUMBER, OTHER, STRING } from '../../index/rows/cell.js'
import { contentLength } from '../../index/rows/encoded-value.js'
import { Key } from '../../index/rows/key.js'
import { FOREVER } from '../../index/rows/rows.js'
import type { Workspace } from '../../index/sort/external-sort.js'
import { Spool } from '../../index/sort/spool.js'
import type { Scan } from '../../index/tree/scan.js'
import { exactDouble } from '../../model/denotation.js'
import type { Task } from '../../model/task.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import type { View } from '../db/view.js'
import { type KeySpaces, LONGEST_KEY, type ManyMentions, NAMES, WITHHELD } from './mentions.js'
import { ANSWERED, type ProvisionalIds, RELEASED } from './provisional-ids.js'

/** How many claims are visited between chances to pause. */
const STEP = 1024

/** They are seldom read again, so each attribute's claims get only this share of a sort's memory. */
const MEMORY_SHARE = 1 / 4

/** The withheld claims to the values of one attribute. Names count as `IDENT`. */
interface Claims {
  readonly a: number
  readonly rows: Spool
  /** How many are references that no assertion has answered. */
  open: number
}

/** Takes a claim. It may return a task to run before the next. */
type Visit = (claim: Key) => Task | undefined

/**
 * Most values that identify an entity are asserted once, or only referred to, and the database does not have them. So
 * the first claim to a value is withheld from the sort, and `mentions` finds its id by the value. It takes part in
 * resolution only if a sorted claim or a stored fact has the same value. It is always safe to sort a claim instead.
 */
export class WithheldClaims {
  private readonly attributes: Claims[] = []

  constructor(
    private readonly view: View,
    private readonly workspace: Workspace,
    private readonly ids: ProvisionalIds,
    private readonly mentions: ManyMentions,
    private readonly spaces: KeySpaces,
  ) {}

  get isEmpty(): boolean {
    return this.attributes.length === 0
  }

  /** Takes the first reference to a name, whose id `mentions` has. Returns false if it must be sorted. */
  takeName(id: number, name: Cell): boolean {
    // A stored name may have another spelling, which only a search finds.
    if (this.mentions.isOverflowing || this.view.schema.prefixes.iris.size > 0) return false
    this.add(id, IDENT, name)
    return true
  }

  /** Takes the claim that an entity asserts a value. Returns false if it must be sorted. */
  takeAssertion(e: number, a: number, value: Cell): boolean {
    const { ids, mentions } = this
    const key = e < 0 && !ids.isReference(e) && a !== IDENT && a !== KWI ? keyOf(value) : undefined
    const claims = this.claimsTo(a)
    // A table of values that nothing looks up would cost as much as their sort, and take the memory of tempids.
    if (key === undefined || !claims) return false
    const space = this.spaces.of(a, WITHHELD)
    const earlier = mentions.get(space, key)
    if (earlier !== undefined) {
      if (this.isAsserted(earlier)) return false
      ids.answer(earlier, e)
      claims.open--
      return true
    }
    if (mentions.isOverflowing) return false
    mentions.set(space, key, e)
    this.add(e, a, value)
    return true
  }

  /** Returns the entity of a lookup ref that is a value, or undefined if its claim must be sorted. */
  lookUp(a: number, value: Cell): number | undefined {
    const { mentions } = this
    const key = a !== IDENT && a !== KWI ? keyOf(value) : undefined
    if (key === undefined) return undefined
    const space = this.spaces.of(a, WITHHELD)
    let id = mentions.get(space, key)
    if (id !== undefined || mentions.isOverflowing) return id
    id = this.ids.createLookup()
    mentions.set(space, key, id)
    this.add(id, a, value)
    return id
  }

  /** Returns the id of the withheld claim to a value, if there is one. The caller then settles that claim. */
  release(claim: Key): number | undefined {
    const id = this.find(claim.a, claim)
    if (id !== undefined) this.ids.mark(id, RELEASED)
    return id
  }

  /** Whether the withheld claim that has this id stands for an assertion. */
  isAsserted(id: number): boolean {
    return !this.ids.isReference(id) || this.ids.has(id, ANSWERED)
  }

  /** Visits each claim to a value that the database may have. For each attribute it reads the side that is smaller. */
  *eachStored(visit: Visit): Task {
    for (const { a, rows } of this.attributes) {
      const scans = (a === IDENT ? [IDENT, KWI] : [a]).map((stored) => this.view.scan('avet').match(undefined, stored))
      const isStoredLarger = scans.reduce((sum, scan) => sum + scan.estimate(), 0) > rows.size
      if (isStoredLarger) yield* eachOf(rows, visit)
      else for (const scan of scans) yield* this.eachMatch(a, scan, visit)
    }
  }

  /** Visits each reference that has met no other claim. */
  *eachUnanswered(visit: Visit): Task {
    const isSettled = (id: number): boolean => this.isAsserted(id) || this.ids.has(id, RELEASED)
    for (const { rows, open } of this.attributes)
      if (open > 0) yield* eachOf(rows, (claim) => (isSettled(claim.e) ? undefined : visit(claim)))
  }

  private *eachMatch(a: number, stored: Scan, visit: Visit): Task {
    for (const claim = new Key(); stored.next(); yield) {
      for (let i = stored.from; i < stored.to; i++) {
        claim.load(stored.rows, i).a = a
        claim.e = this.find(a, claim) ?? 0
        if (claim.e) yield* visit(claim) ?? []
      }
    }
  }

  private find(a: number, cell: Cell): number | undefined {
    if (!this.claimsTo(a)) return undefined
    const value = cell.kind === LARGE ? new Cell().setValue(cell.value()) : cell
    if (a === IDENT) return value.kind === KEYWORD ? this.mentions.get(NAMES, textOf(value)) : undefined
    const key = keyOf(value, 3 * LONGEST_KEY)
    return key === undefined ? undefined : this.mentions.get(this.spaces.of(a, WITHHELD), key)
  }

  private add(e: number, a: number, value: Cell): void {
    const claims = this.claimsTo(a) ?? this.start(a)
    if (this.ids.isReference(e)) claims.open++
    claims.rows.add(e, a, value, 0, FOREVER)
  }

  private claimsTo(a: number): Claims | undefined {
    const { attributes } = this
    for (let i = 0; i < attributes.length; i++) if (attributes[i].a === a) return attributes[i]
    return undefined
  }

  private start(a: number): Claims {
    const { workspace } = this
    const tuning = { ...workspace.tuning, spillBytes: workspace.tuning.spillBytes * MEMORY_SHARE }
    const claims = { a, rows: new Spool({ ...workspace, tuning }), open: 0 }
    this.attributes.push(claims)
    return claims
  }
}

function* eachOf(claims: Spool, visit: Visit): Task {
  const claim = new Key()
  for (const rows of claims.chunks()) {
    for (let i = 0; i < rows.size; i++) {
      const task = visit(claim.load(rows, i))
      if (task) yield* task
      if (i % STEP === 0) yield
    }
  }
}

/**
 * Only numbers and short strings are keys. Values that are equal in the index must have the same key, as 5 and 5n do. The
 * length of an encoded string is in bytes, of which a unit takes up to three.
 */
function keyOf(value: Cell, longest = LONGEST_KEY): string | number | Cell | undefined {
  const { kind, number, source } = value
  if (kind === NUMBER) return number
  if (kind === OTHER) return typeof value.object === 'bigint' ? exactDouble(value.object) : undefined
  if (kind !== STRING) return undefined
  const length = source ? contentLength(source.bytes, number | 0) : (value.object as string).length
  return length <= longest ? textOf(value) : undefined
}

function textOf(value: Cell): string | Cell {
  return value.source ? value : (value.object as string)
}
