import { VarveError } from '../../model/errors.js'
import { isNewEntity } from '../../model/ids.js'
import { Ref, show, type Value } from '../../model/values.js'

/** Something is asserted about the entity. */
export const ASSERTED = 1
/** It is the value of a ref, or something is retracted from it. */
export const USED = 2
const MENTIONED = ASSERTED | USED
/** The id stands for a name or a lookup ref. */
const REFERENCE = 4
/** It is the subject of a form that is not inside a spliced value. */
export const DESCRIBED = 8
/** It stands for a lookup ref that found nothing and is left out, so it gets no id. */
export const DANGLING = 16
/** It stands for a lookup ref. */
export const LOOKUP = 32
/** It stands for a withheld lookup ref, and some entity of the import asserts that value. */
export const ANSWERED = 64
/** It stands for a withheld claim that has met the sorted ones. */
export const RELEASED = 128
/** The marks that stay with an id when it is joined. */
const OWN_MARKS = REFERENCE | LOOKUP | ANSWERED | RELEASED

const PAGE_BITS = 16
const PAGE = 2 ** PAGE_BITS
const PLACE = PAGE - 1

/** The unique value by which two ids are one entity. */
export type Reason = () => { attribute: string; value: Value }

/** Whether a value is a provisional ref, or a tuple with one in a slot. */
export function isProvisional(value: Value): boolean {
  if (value instanceof Ref) return value.id < 0
  return Array.isArray(value) && value.some((item) => item instanceof Ref && item.id < 0)
}

/**
 * The entities that a transaction mentions before their ids are known, as the provisional ids -1, -2 and so on.
 * Those that turn out to be one entity are joined, in a union-find that takes nine bytes for each.
 */
export class ProvisionalIds {
  count = 0
  /** For each, 0, another provisional id that is the same entity, or the real id. They are in pages, which never move. */
  private readonly links = [new Float64Array(8)]
  private readonly marks = [new Uint8Array(8)]
  /** How many joins have changed anything. */
  joins = 0
  /** Whether a new entity has had something asserted about it under a second id. `flatten` finds that out. */
  hasMerged = false

  create(): number {
    const i = ++this.count
    if ((i & PLACE) === 0) {
      this.links.push(new Float64Array(PAGE))
      this.marks.push(new Uint8Array(PAGE))
    } else if (i < PAGE && i === this.links[0].length) this.growFirstPage()
    return -i
  }

  /** An id for a name or a lookup ref. If that finds an entity, it is as good as the entity's id, and never upserts. */
  createReference(): number {
    const id = this.create()
    this.mark(id, REFERENCE)
    return id
  }

  createLookup(): number {
    const id = this.create()
    this.mark(id, REFERENCE | LOOKUP)
    return id
  }

  /** Makes a lookup ref that is only ever a value, and has not been joined, stand for an entity that is asserted. */
  answer(lookup: number, e: number): void {
    this.mark(lookup, ANSWERED)
    this.link(lookup, e)
  }

  isReference(id: number): boolean {
    return this.has(id, REFERENCE)
  }

  has(id: number, mark: number): boolean {
    return id < 0 && (this.marksOf(id) & mark) !== 0
  }

  mark(id: number, mark: number): void {
    if (id < 0) this.marks[-id >> PAGE_BITS][-id & PLACE] |= mark
  }

  /** The real id, if it is known, or else the provisional id that stands for all those of the same entity. */
  find(id: number): number {
    let root = id
    for (let next = 0; root < 0; root = next) {
      next = this.linkOf(root)
      if (next === 0) break
    }
    for (let at = id; at !== root; ) {
      const next = this.linkOf(at)
      this.link(at, root)
      at = next
    }
    return root
  }

  /** A value with each provisional id in it replaced by what is known of it. */
  resolve(value: Value): Value {
    if (value instanceof Ref) return new Ref(this.find(value.id))
    return isProvisional(value) ? (value as Value[]).map((item) => this.resolve(item)) : value
  }

  /**
   * Records that two ids are one entity, and returns the one that no longer stands for it. `why` explains the conflict if
   * they are known to be two. The earlier id is kept, unless it is only a lookup ref's. So a table's entities get ids in
   * the order of its rows, whatever refers ahead to them, and their facts need no sorting.
   */
  join(x: number, y: number, why: Reason): number | undefined {
    const first = this.find(x)
    const second = this.find(y)
    const low = Math.min(first, second)
    const high = Math.max(first, second)
    if (low === high) return undefined
    if (low > 0) {
      const data = why()
      const problem = `Upserting by :${data.attribute} ${show(data.value)} would make one entity of ${low} and ${high}.`
      const message = `${problem} Give it the identity of only one of them.`
      throw new VarveError('UNIQUE_CONFLICT', message, { ...data, entities: [low, high] })
    }
    const keepsLater = this.has(high, LOOKUP) && !this.has(low, LOOKUP)
    const kept = keepsLater ? low : high
    const lost = keepsLater ? high : low
    this.link(lost, kept)
    this.mark(kept, this.marksOf(lost) & ~OWN_MARKS)
    this.joins++
    return lost
  }

  /**
   * Assigns ids from `next` on to the new entities that were the `from`th up to the `to`th to be mentioned. Returns the id
   * after the last.
   */
  allocate(next: number, from: number, to: number, onlyUsed: (id: number) => void): number {
    let id = next
    for (let provisional = -from; provisional > -to; provisional--) {
      const marks = this.marksOf(provisional) & MENTIONED
      if (this.linkOf(provisional) !== 0 || marks === 0 || this.has(provisional, DANGLING)) continue
      if (marks === USED) onlyUsed(provisional)
      this.link(provisional, id++)
    }
    return id
  }

  /** Links each of the `from`th up to the `to`th id straight to what `find` returns for it. */
  flatten(from: number, to: number, firstNew: number): void {
    for (let id = -from; id > -to; id--) {
      if (this.linkOf(id) >= 0) continue
      // Not `find`, which would flatten later ids on its way, so that they would be passed over.
      let e = id
      while (e < 0 && this.linkOf(e) !== 0) e = this.linkOf(e)
      this.link(id, e)
      this.hasMerged ||= this.has(id, ASSERTED) && isNewEntity(e, firstNew)
    }
  }

  /** As `find`, once all ids are flattened. It reads one place, so the cache misses of many calls overlap. */
  flat(id: number): number {
    return id < 0 ? this.linkOf(id) || id : id
  }

  private linkOf(id: number): number {
    return this.links[-id >> PAGE_BITS][-id & PLACE]
  }

  private link(id: number, to: number): void {
    this.links[-id >> PAGE_BITS][-id & PLACE] = to
  }

  private marksOf(id: number): number {
    return this.marks[-id >> PAGE_BITS][-id & PLACE]
  }

  /** Most transactions mention a few entities, so the first page starts small. */
  private growFirstPage(): void {
    const [[links], [marks]] = [this.links, this.marks]
    this.links[0] = new Float64Array(2 * links.length)
    this.marks[0] = new Uint8Array(2 * marks.length)
    this.links[0].set(links)
    this.marks[0].set(marks)
  }
}
