// A hash table for millions of short keys. It is all typed arrays, so it takes a third of the memory of a `Map` of
// strings, gives the garbage collector nothing to trace, and can be asked with bytes that were never made a string.

// The forms of a key. Keys of different forms are never equal.
const TEXT = 0
const NUMBER = 1
/** Text with a lone surrogate, which UTF-8 would turn into other text. */
const MALFORMED_TEXT = 2

/** Each partition grows by itself, so that no growth holds the event loop or doubles the memory for long. */
const PARTITION_BITS = 6

/** A key, as 32-bit words: first its length and form, and then its content. One is reused for many look-ups. */
export class TableKey {
  words = new Int32Array(32)
  size = 0
  hash = 0
  /** Random, so that no file can be made to collide. */
  private readonly seed = (Math.random() * 2 ** 32) | 0
  /** Room to encode a number or a string. */
  private encoded = Buffer.allocUnsafeSlow(64)
  private view = new DataView(this.encoded.buffer)

  /** A string is the same key as its UTF-8. */
  setText(text: string): this {
    const { length } = text
    const words = this.start(length, TEXT, (length + 3) >> 2)
    let all = 0
    let word = 0
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i)
      all |= unit
      word = (i & 3) === 0 ? unit : word | (unit << (i << 3))
      words[1 + (i >> 2)] = word
    }
    return all > 127 ? this.setWideText(text) : this.end()
  }

  setNumber(number: number): this {
    const words = this.start(8, NUMBER, 2)
    this.view.setFloat64(0, number + 0)
    words[1] = this.view.getInt32(0)
    words[2] = this.view.getInt32(4)
    return this.end()
  }

  setUtf8(bytes: DataView, from: number, to: number, form = TEXT): this {
    const whole = (to - from) >> 2
    const words = this.start(to - from, form, (to - from + 3) >> 2)
    for (let i = 0; i < whole; i++) words[1 + i] = bytes.getInt32(from + 4 * i, true)
    let last = 0
    for (let at = to - 1; at >= from + 4 * whole; at--) last = (last << 8) | bytes.getUint8(at)
    words[1 + whole] = last
    return this.end()
  }

  private setWideText(text: string): this {
    if (this.encoded.length < 3 * text.length) {
      this.encoded = Buffer.allocUnsafeSlow(4 * text.length)
      this.view = new DataView(this.encoded.buffer)
    }
    return this.setUtf8(this.view, 0, this.encoded.write(text), text.isWellFormed() ? TEXT : MALFORMED_TEXT)
  }

  private start(length: number, form: number, words: number): Int32Array {
    this.size = words + 1
    if (this.size >= this.words.length) this.words = new Int32Array(2 * this.size)
    this.words[0] = (length << 2) | form
    return this.words
  }

  private end(): this {
    const { words, size } = this
    let hash = this.seed
    for (let i = 0; i < size; i++) {
      hash = Math.imul(hash ^ words[i], 0x9e3779b1)
      hash ^= hash >>> 15
    }
    hash = Math.imul(hash, 0x85ebca6b)
    this.hash = hash ^ (hash >>> 13)
    return this
  }
}

/** Open addressing with linear probing. */
class Partition {
  /** Pairs of a hash and the place of a record. A place of 0 marks an empty slot. */
  slots = new Int32Array(16)
  /** For each key, its value and then its words. */
  records = new Int32Array(32)
  private end = 1
  private count = 0

  get bytes(): number {
    return 4 * (this.slots.length + this.end)
  }

  get({ words, size, hash }: TableKey): number | undefined {
    const { slots, records } = this
    const mask = slots.length - 2
    for (let slot = (hash << 1) & mask; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] !== hash) continue
      const at = slots[slot + 1]
      let i = 0
      while (i < size && records[at + 1 + i] === words[i]) i++
      if (i === size) return records[at]
    }
    return undefined
  }

  add({ words, size, hash }: TableKey, value: number): void {
    const at = this.end
    this.end += size + 1
    if (this.end > this.records.length) this.growRecords()
    const { records } = this
    records[at] = value
    for (let i = 0; i < size; i++) records[at + 1 + i] = words[i]
    // A slot is two integers, so this keeps the table at most three quarters full.
    if (++this.count * 8 > this.slots.length * 3) this.growSlots()
    place(this.slots, hash, at)
  }

  private growRecords(): void {
    const records = new Int32Array(2 * this.end)
    records.set(this.records)
    this.records = records
  }

  private growSlots(): void {
    const old = this.slots
    this.slots = new Int32Array(2 * old.length)
    for (let slot = 0; slot < old.length; slot += 2)
      if (old[slot + 1] !== 0) place(this.slots, old[slot], old[slot + 1])
  }
}

function place(slots: Int32Array, hash: number, record: number): void {
  const mask = slots.length - 2
  let slot = (hash << 1) & mask
  while (slots[slot + 1] !== 0) slot = (slot + 2) & mask
  slots[slot] = hash
  slots[slot + 1] = record
}

/** Maps keys to 32-bit integers. It must always be asked with the same `TableKey`, whose seed the hashes depend on. */
export class KeyTable {
  /** The memory that it takes. */
  bytes = 0
  private readonly partitions = new Array<Partition | undefined>(2 ** PARTITION_BITS).fill(undefined)

  get(key: TableKey): number | undefined {
    return this.partitions[key.hash >>> (32 - PARTITION_BITS)]?.get(key)
  }

  /** Adds a key that is not there. */
  add(key: TableKey, value: number): void {
    const place = key.hash >>> (32 - PARTITION_BITS)
    this.partitions[place] ??= new Partition()
    const partition = this.partitions[place]
    this.bytes -= partition.bytes
    partition.add(key, value)
    this.bytes += partition.bytes
  }

  /** Returns the text of the first key that has a value. It reads the whole table, so it is only for error messages. */
  findText(value: number): string | undefined {
    for (const { slots, records } of this.partitions.filter((partition) => partition !== undefined)) {
      const at = slots.find((at, i) => i % 2 === 1 && at !== 0 && records[at] === value)
      if (at !== undefined) return textOf(records.subarray(at + 1))
    }
    return undefined
  }
}

function textOf(words: Int32Array): string {
  const byteAt = (_: unknown, i: number): number => words[1 + (i >> 2)] >>> (i << 3)
  return Buffer.from(Array.from({ length: words[0] >> 2 }, byteAt)).toString()
}
