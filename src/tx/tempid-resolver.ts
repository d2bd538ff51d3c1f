// The second stage of a transaction: it works out which entity each tempid, name and unique value stands for.

import { Cell, KEYWORD, OTHER, REF, STRING } from '../../index/rows/cell.js'
import { compareCell, Key } from '../../index/rows/key.js'
import { FOREVER, type Rows } from '../../index/rows/rows.js'
import { ExternalSort } from '../../index/sort/external-sort.js'
import { Spool } from '../../index/sort/spool.js'
import { eachRow } from '../../index/tree/scan.js'
import { VarveError } from '../../model/errors.js'
import { checkName } from '../../model/keyword.js'
import type { Task } from '../../model/task.js'
import { show, type Value } from '../../model/values.js'
import { IDENT, KWI } from '../../schema/built-ins.js'
import type { Prefixes } from '../../schema/prefixes.js'
import { entityName, lookupRefAdvice, storedSpelling } from '../db/lookup.js'
import type { View } from '../db/view.js'
import { invalidTransaction } from './forms.js'
import {
  FewMentions,
  KeySpaces,
  LONGEST_KEY,
  LOOKED_UP,
  ManyMentions,
  type Mentions,
  NAMES,
  TEMPIDS,
  UPSERTED,
} from './mentions.js'
import type { Mode } from './mode.js'
import { ASSERTED, DANGLING, isProvisional, ProvisionalIds, type Reason } from './provisional-ids.js'
import { Spellings } from './spellings.js'
import { UpsertChains } from './upsert-chains.js'
import { Owners } from './value-probe.js'
import { WithheldClaims } from './withheld-claims.js'

// A claim is a row which says that an entity is the one with some unique value. Its `t` says how.
const ASSERTS = 0
const REFERS = 1
/** In place of an attribute, for a claim to a tempid. A claim to a name, of either kind, has `IDENT`. */
const TEMPID = 0

const IDS_AT_ONCE = 2 ** 16

/** Each round settles one more link of a chain of upserts, in bounded memory. Few chains are longer than this. */
const ROUNDS_BEFORE_CHAINS = 3

/** What to do about identities that only the rest of the transaction can settle. */
export interface IdentityHooks {
  attributeName(a: number): string
  /** The attribute that has a provisional id as a value. It uses up the operations, so it is only for an error. */
  referringAttribute(id: number): string | undefined
  /** In triples, makes the entity of a name that nothing has. */
  giveName(e: number, name: Cell): void
}

/**
 * Collects claims and sorts them, so that equal ones meet and the database is read in order, however many there are.
 * `mentions` only spares a repeated tempid, name or key a second claim, so it is free to forget one that has a claim.
 */
export class TempidResolver {
  readonly ids = new ProvisionalIds()
  private mentions: Mentions
  private readonly prefixes: Prefixes
  private spellings: Spellings | undefined
  private readonly spaces = new KeySpaces()
  /** Only an import withholds claims. */
  private withheld: WithheldClaims | undefined
  private claims: ExternalSort | undefined
  /** Claims whose value holds a provisional id, and so can't be compared until that is settled. */
  private deferred: Spool | undefined
  private isAnyOpen = false
  private readonly cell = new Cell()

  constructor(
    private readonly view: View,
    private readonly mode: Mode,
    private readonly hooks: IdentityHooks,
  ) {
    this.prefixes = view.schema.prefixes
    const many = mode.isImport ? new ManyMentions(mode.workspace.tuning.spillBytes) : undefined
    this.mentions = many ?? new FewMentions()
    this.withheld = many && new WithheldClaims(view, mode.workspace, this.ids, many, this.spaces)
  }

  tempid(tempid: string): number {
    const { mentions } = this
    let id = mentions.get(TEMPIDS, tempid)
    if (id === undefined) {
      checkName(tempid)
      id = this.ids.create()
      mentions.set(TEMPIDS, tempid, id)
      if (mentions.isOverflowing) this.add(id, TEMPID, this.cell.set(STRING, 0, tempid), ASSERTS)
    }
    return id
  }

  /** Returns the entity of a name, which has no colon. The database or this transaction may give it. */
  named(name: string): number {
    const { mentions, prefixes } = this
    const hasPrefixes = prefixes.iris.size > 0
    const whole = hasPrefixes ? prefixes.expand(name) : name
    let id = mentions.get(NAMES, whole)
    if (id === undefined) {
      checkName(name)
      id = this.ids.createReference()
      mentions.set(NAMES, whole, id)
      if (hasPrefixes) this.spellings ??= new Spellings(prefixes, mentions)
      this.cell.set(KEYWORD, 0, this.spellings?.add(name, whole) ?? name)
      if (!this.withheld?.takeName(id, this.cell)) this.add(id, IDENT, this.cell, REFERS)
    }
    return id
  }

  /** Returns the spelling in which to store a name: the database's, or else the one that this transaction has chosen. */
  spelling(name: string): string {
    if (this.prefixes.iris.size === 0) return name
    this.named(name)
    return storedSpelling(this.view, (this.spellings as Spellings).of(this.prefixes.expand(name)))
  }

  /** Returns the entity that has a value of an identity attribute, in the database or in this transaction. */
  withUniqueValue(a: number, value: Value): number {
    const space = isShortKey(value) ? this.spaces.of(a, LOOKED_UP) : undefined
    let id = space && this.mentions.get(space, value as string | number)
    if (id === undefined) {
      id = this.ids.createLookup()
      if (space) this.mentions.set(space, value as string | number, id)
      this.add(id, a, this.cell.setValue(value), REFERS)
    }
    return id
  }

  /** As `withUniqueValue`, for a lookup ref that no fact will be asserted about. */
  referredTo(a: number, value: Cell): number {
    return (this.mode.triples ? undefined : this.withheld?.lookUp(a, value)) ?? this.withUniqueValue(a, value.value())
  }

  /** Returns the entity that an earlier upsert by this value of an identity attribute made, or else a new one. */
  upserted(a: number, value: unknown): number {
    if (!isShortKey(value)) return this.ids.create()
    const space = this.spaces.of(a, UPSERTED)
    let id = this.mentions.get(space, value)
    if (id === undefined) {
      id = this.ids.create()
      this.mentions.set(space, value, id)
    }
    return id
  }

  /** Notes that entity `e` is given a value of an identity attribute. */
  claim(e: number, a: number, value: Cell): void {
    // In triples, what becomes of two claims to a value depends on both.
    if (this.mode.triples || !this.withheld?.takeAssertion(e, a, value)) this.add(e, a, value, ASSERTS)
  }

  /** Keeps memory bounded. An import calls it between forms, and runs the task if there is one. */
  trim(): Task | undefined {
    this.mentions.trim()
    return this.claims?.full ? this.claims.spill() : undefined
  }

  /** Joins the ids that are one entity. */
  *resolve(): Task {
    const { withheld } = this
    if (withheld) {
      yield* withheld.eachStored((claim) => {
        this.add(claim.e, claim.a, claim, REFERS)
        return this.claims?.full ? this.claims.spill() : undefined
      })
    }
    // Claims by real ids alone settle nothing.
    const hasWithheld = withheld !== undefined && !withheld.isEmpty
    if (!this.isAnyOpen && !hasWithheld) this.claims = undefined
    // A round that joins ids may make more deferred claims equal.
    for (let round = 0, joins = -1; this.claims && this.deferred && joins !== this.ids.joins; round++) {
      joins = this.ids.joins
      yield* this.retryDeferred(this.deferred, round >= ROUNDS_BEFORE_CHAINS)
      yield* this.settle(this.claims, false)
    }
    if (this.claims) yield* this.settle(this.claims, true)
    if (withheld) yield* withheld.eachUnanswered((claim) => void this.unclaimed(claim))
  }

  /** Assigns ids to the new entities, from `next` on, and returns the id after the last. */
  *allocate(next: number): Task<number> {
    const { ids } = this
    const onlyUsed = (id: number): void => {
      // An RDF blank node may be nothing but the object of a triple.
      if (!this.mode.triples) throw this.onlyUsed(id)
    }
    let id = next
    for (let from = 1; from <= ids.count; from += IDS_AT_ONCE) {
      if (from > 1) yield
      id = ids.allocate(id, from, Math.min(from + IDS_AT_ONCE, ids.count + 1), onlyUsed)
    }
    for (let from = 1; from <= ids.count; from += IDS_AT_ONCE) {
      if (from > 1) yield
      ids.flatten(from, Math.min(from + IDS_AT_ONCE, ids.count + 1), next)
    }
    return id
  }

  /** Returns the id of each tempid, unless this is an import, and lets go of all but `ids`. */
  finish(): Record<string, number> {
    let report: Record<string, number> | undefined
    for (const [tempid, id] of this.mentions.reported()) {
      // Without a prototype it is a hash table, and V8 makes no hidden class for each new tempid.
      report ??= Object.create(null) as Record<string, number>
      if (this.ids.find(id) > 0) report[tempid] = this.ids.find(id)
    }
    if (this.mode.isImport) this.mentions = new FewMentions()
    this.spellings = this.claims = this.deferred = this.withheld = undefined
    return report ? Object.setPrototypeOf(report, Object.prototype) : {}
  }

  private add(e: number, a: number, value: Cell, how: number): void {
    this.claims ??= new ExternalSort(0, ['avet'], this.mode.workspace)
    this.isAnyOpen ||= e < 0
    if (value.kind === REF ? value.number > 0 : value.kind !== OTHER || !isProvisional(value.value())) {
      this.claims.add(e, a === KWI ? IDENT : a, value, how, FOREVER)
    } else this.defer(e, a, value, how)
  }

  private defer(e: number, a: number, value: Cell, how: number): void {
    this.deferred ??= new Spool(this.mode.workspace)
    this.deferred.add(e, a, value, how, FOREVER)
  }

  /** Claims each deferred value as it now stands. One that is still provisional stays deferred as well. */
  private *retryDeferred(waiting: Spool, followsChains: boolean): Task {
    const claims = this.claims as ExternalSort
    const { workspace } = this.mode
    const chains = followsChains
      ? new UpsertChains(this.view, this.ids, workspace, this.hooks.attributeName)
      : undefined
    this.deferred = undefined
    for (const rows of waiting.drain()) {
      for (let i = 0; i < rows.size; i++) {
        const value = this.ids.resolve(rows.value(i))
        claims.add(rows.e[i], rows.a[i], this.cell.setValue(value), rows.t[i], FOREVER)
        if (isProvisional(value)) this.defer(rows.e[i], rows.a[i], this.cell, rows.t[i])
        chains?.follow({ e: rows.e[i], a: rows.a[i], value })
        if (claims.full) yield* claims.spill()
        if (i % 1024 === 0) yield
      }
    }
  }

  /** Joins each group of equal claims. Provisional ids sort first in a group, and real ones after them. */
  private *settle(claims: ExternalSort, isLast: boolean): Task {
    const first = new Key().edge(-1, undefined, undefined)
    const { withheld } = this
    const owners = new Owners(this.view)
    let owner: number | undefined
    let postponed: Spool | undefined
    let isAsserted = false
    const why: Reason = () => ({ attribute: this.hooks.attributeName(first.a), value: first.value() })
    const endGroup = (): void => {
      if (isLast && first.e < 0 && first.a >= 0 && owner === undefined && !isAsserted) this.unclaimed(first)
    }
    yield* claims.finish()
    yield* eachRow(claims.scan('avet'), (rows, i) => {
      const e = rows.e[i]
      if (rows.a[i] !== first.a || compareCell(rows, i, first) !== 0) {
        endGroup()
        first.load(rows, i)
        // A withheld claim comes first in its group. It counts as a reference there, since it is never a rival.
        const id = withheld?.release(first)
        if (id !== undefined) [first.e, first.t] = [id, REFERS]
        isAsserted = id !== undefined && withheld?.isAsserted(id) === true
        owner = first.e < 0 && first.a !== TEMPID ? owners.of(first) : undefined
        if (id !== undefined && owner !== undefined) this.ids.join(id, owner, why)
      }
      isAsserted ||= rows.t[i] === ASSERTS
      if (owner === undefined) {
        if (first.e < 0 && e !== first.e && !this.areRivals(first, rows, i)) this.ids.join(first.e, e, why)
      } else if (rows.t[i] === ASSERTS && this.ids.isReference(e)) {
        postponed ??= new Spool(this.mode.workspace)
        postponed.add(e, first.a, this.cell.setRef(owner), ASSERTS, FOREVER)
      } else if (e < 0) this.ids.join(e, owner, why)
    })
    endGroup()
    if (postponed) this.upsertReferences(postponed, why)
  }

  /** In triples, two names are two entities, so it is a conflict if both assert one unique value. Tempids are joined. */
  private areRivals(first: Key, rows: Rows, i: number): boolean {
    if (!this.mode.triples || first.a === IDENT || first.t !== ASSERTS || rows.t[i] !== ASSERTS) return false
    return this.ids.isReference(first.e) && this.ids.isReference(rows.e[i])
  }

  /** A name or a lookup ref upserts only if it found no entity of its own, and in triples never displaces a name. */
  private upsertReferences(owners: Spool, why: Reason): void {
    for (const { size, e, numbers: owner } of owners.drain()) {
      for (let i = 0; i < size; i++) {
        if (this.ids.find(e[i]) > 0 || (this.mode.triples && entityName(this.view, owner[i]))) continue
        this.ids.join(e[i], owner[i], why)
      }
    }
  }

  /** Deals with a reference to a name or a unique value that nothing has. */
  private unclaimed(claim: Key): void {
    if (claim.a === IDENT && this.mode.triples) {
      this.ids.mark(this.ids.find(claim.e), ASSERTED)
      this.hooks.giveName(claim.e, claim)
    } else if (claim.a === IDENT) throw unknownEntity(claim.value())
    else if (!isProvisional(claim.value())) {
      const lookupRef = [this.hooks.attributeName(claim.a), claim.value()] as const
      if (!this.mode.dangling) throw unknownEntity(lookupRef)
      this.mode.dangling.add(...lookupRef)
      this.ids.mark(this.ids.find(claim.e), DANGLING)
    }
  }

  private onlyUsed(id: number): VarveError {
    let tempid = this.mentions.tempidOf(id)
    for (const scan = this.claims?.scan('avet').match(undefined, TEMPID); scan?.next(); ) {
      const at = scan.rows.e.subarray(scan.from, scan.to).indexOf(id)
      if (at >= 0) tempid = scan.rows.object(scan.from + at) as string
    }
    if (tempid === undefined) {
      const attribute = this.hooks.referringAttribute(id)
      const use = attribute === undefined ? 'a value' : `a value of :${attribute}`
      const remedy = 'Give it a fact, or give a lookup ref or an id in its place.'
      return invalidTransaction(
        `An entity map that asserts nothing is used as ${use}. ${remedy}`,
        attribute ? { attribute } : {},
      )
    }
    const problem = `The tempid ${show(tempid)} is only used as a value or retracted from.`
    const advice = /^-\d+$/.test(tempid) ? '' : lookupRefAdvice(this.view, tempid)
    const remedy = 'For a new entity, assert something about it. For a name, start it with a colon.'
    return invalidTransaction(`${problem}${advice} ${remedy}`, { tempid })
  }
}

function isShortKey(value: unknown): value is string | number {
  return typeof value === 'number' || (typeof value === 'string' && value.length <= LONGEST_KEY)
}

export function unknownEntity(identifier: unknown): VarveError {
  const remedy = 'Assert it first, or use a tempid for a new entity.'
  return new VarveError('UNKNOWN_ENTITY', `There is no entity ${show(identifier)}. ${remedy}`, { entity: identifier })
}
