interface Entry<V> {
  readonly value: V
  readonly bytes: number
  used: boolean
}

/** Holds at most `capacity` bytes. Eviction is CLOCK, so that a hit costs one look-up and moves nothing. */
export class Cache<K, V> {
  bytes = 0
  private readonly entries = new Map<K, Entry<V>>()
  private hand = this.entries.entries()

  constructor(readonly capacity: number) {}

  get(key: K): V | undefined {
    const entry = this.entries.get(key)
    if (entry === undefined) return undefined
    entry.used = true
    return entry.value
  }

  set(key: K, value: V, bytes: number): void {
    this.delete(key)
    if (bytes > this.capacity) return
    while (this.bytes + bytes > this.capacity) this.advance()
    this.entries.set(key, { value, bytes, used: false })
    this.bytes += bytes
  }

  delete(key: K): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0
    this.entries.delete(key)
    // A resting iterator keeps every table that the map has outgrown, and the entries in them.
    if (this.bytes < this.capacity / 2) this.hand = this.entries.entries()
  }

  clear(): void {
    this.entries.clear()
    this.hand = this.entries.entries()
    this.bytes = 0
  }

  private advance(): void {
    const { done, value } = this.hand.next()
    if (done) this.hand = this.entries.entries()
    else if (value[1].used) value[1].used = false
    else this.delete(value[0])
  }
}
