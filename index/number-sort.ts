/** Up to this many keys, an insertion sort is quicker. */
const FEW = 24
const MOST_BUCKETS = 2 ** 18

interface Tables {
  readonly keys: Float64Array
  readonly dealtKeys: Float64Array
  readonly dealtOrder: Uint32Array
  readonly starts: Int32Array
}

let lastTables: WeakRef<Tables> | undefined

/** Sorts never overlap, so each takes the last one's tables if it can: touching new memory costs more than sorting. */
function tablesFor(size: number): Tables {
  const last = lastTables?.deref()
  if (last && last.keys.length >= size) return last
  const room = Math.ceil(size * 1.25)
  const tables = {
    keys: new Float64Array(room),
    dealtKeys: new Float64Array(room),
    dealtOrder: new Uint32Array(room),
    starts: new Int32Array(Math.min(room, MOST_BUCKETS)),
  }
  lastTables = new WeakRef(tables)
  return tables
}

/**
 * A stable sort of numbers that moves `order` along with them. It deals the keys into buckets that split their range
 * evenly, and then sorts each bucket in the same way. Ids are dense, so one or two deals place them all.
 */
export class NumberSort {
  /** The number by which to sort each place in `order`. */
  readonly keys: Float64Array
  private readonly tables: Tables

  constructor(private readonly order: Uint32Array) {
    this.tables = tablesFor(order.length)
    this.keys = this.tables.keys
  }

  sort(from: number, to: number): void {
    if (to - from <= FEW) {
      this.insert(from, to)
      return
    }
    const { keys } = this
    let [least, greatest, isSorted] = [keys[from], keys[from], true]
    for (let i = from + 1; i < to; i++) {
      if (keys[i] >= greatest) greatest = keys[i]
      else {
        isSorted = false
        if (keys[i] < least) least = keys[i]
      }
    }
    if (isSorted) return
    const buckets = Math.min(to - from, MOST_BUCKETS)
    const scale = (buckets - 1) / (greatest - least)
    if (scale === 0 || scale === Infinity) {
      this.compare(from, to)
      return
    }
    this.deal(from, to, least, scale, buckets)
    for (let start = from, end = from + 1; start < to; start = end++) {
      const bucket = ((keys[start] - least) * scale) | 0
      while (end < to && (((keys[end] - least) * scale) | 0) === bucket) end++
      if (end - start > 1) this.sort(start, end)
    }
  }

  private deal(from: number, to: number, least: number, scale: number, buckets: number): void {
    const { keys, order } = this
    const { dealtKeys, dealtOrder, starts } = this.tables
    starts.fill(0, 0, buckets)
    for (let i = from; i < to; i++) starts[((keys[i] - least) * scale) | 0]++
    for (let bucket = 0, start = from; bucket < buckets; bucket++) {
      const count = starts[bucket]
      starts[bucket] = start
      start += count
    }
    for (let i = from; i < to; i++) {
      const at = starts[((keys[i] - least) * scale) | 0]++
      dealtKeys[at] = keys[i]
      dealtOrder[at] = order[i]
    }
    for (let i = from; i < to; i++) {
      keys[i] = dealtKeys[i]
      order[i] = dealtOrder[i]
    }
  }

  private insert(from: number, to: number): void {
    const { keys, order } = this
    for (let i = from + 1; i < to; i++) {
      const key = keys[i]
      const row = order[i]
      let at = i
      for (; at > from && keys[at - 1] > key; at--) {
        keys[at] = keys[at - 1]
        order[at] = order[at - 1]
      }
      keys[at] = key
      order[at] = row
    }
  }

  /** For a range too wide or too narrow to divide, as with infinities. */
  private compare(from: number, to: number): void {
    const pairs = Array.from(this.keys.subarray(from, to), (key, i) => ({ key, row: this.order[from + i] }))
    for (const [i, { key, row }] of pairs.sort((x, y) => (x.key < y.key ? -1 : x.key > y.key ? 1 : 0)).entries()) {
      this.keys[from + i] = key
      this.order[from + i] = row
    }
  }
}
