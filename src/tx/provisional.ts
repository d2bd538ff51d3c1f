import { VarveError } from '../../model/errors.js'

/** Something is asserted about the entity. */
export const ASSERTED = 1
/** It is the value of a ref, or something is retracted from it. */
export const USED = 2

/**
 * The entities that a transaction mentions before their ids are known, as the provisional ids -1, -2 and so on.
 * Those that turn out to be one entity are joined, in a union-find that takes nine bytes for each.
 */
export class Provisional {
  private count = 0
  /** For each, 0, an earlier provisional id that is the same entity, or the real id. */
  private links = new Float64Array(8)
  private marks = new Uint8Array(8)
  /** How many joins have changed anything. */
  joins = 0

  create(): number {
    if (++this.count === this.links.length) {
      const { links, marks } = this
      this.links = new Float64Array(Math.ceil(links.length * 1.5))
      this.marks = new Uint8Array(this.links.length)
      this.links.set(links)
      this.marks.set(marks)
    }
    return -this.count
  }

  mark(id: number, mark: number): void {
    if (id < 0) this.marks[-id] |= mark
  }

  /** The real id, if it is known, or else the earliest provisional id of the same entity. */
  find(id: number): number {
    const { links } = this
    let root = id
    while (root < 0 && links[-root] !== 0) root = links[-root]
    for (let at = id; at !== root; ) {
      const next = links[-at]
      links[-at] = root
      at = next
    }
    return root
  }

  /** Records that two ids are one entity. `why` explains the conflict if they are known to be two. */
  join(x: number, y: number, why: () => { text: string; data: Record<string, unknown> }): void {
    const [low, high] = [Math.min(this.find(x), this.find(y)), Math.max(this.find(x), this.find(y))]
    if (low === high) return
    if (low > 0) {
      const { text, data } = why()
      const message = `${text} would make one entity of ${low} and ${high}. Give it the identity of only one of them.`
      throw new VarveError('UNIQUE_CONFLICT', message, { ...data, entities: [low, high] })
    }
    this.links[-low] = high
    this.mark(high, this.marks[-low])
    this.joins++
  }

  /** Gives each new entity an id, in the order of first mention, from `next` on. Gives the id after the last. */
  allocate(next: number, onlyUsed: (id: number) => void): number {
    let id = next
    for (let i = 1; i <= this.count; i++) {
      if (this.links[i] !== 0 || this.marks[i] === 0) continue
      if (this.marks[i] === USED) onlyUsed(-i)
      this.links[i] = id++
    }
    return id
  }
}
