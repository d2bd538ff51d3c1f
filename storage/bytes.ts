// The primitives of the segment format.
//
//   integer   its sign in bit 0 and six low bits in bits 1-6, then seven more bits a byte; bit 7 means "more"
//   column    0 and one integer if all are equal, else 1 and each integer's difference from the one before
//   text      its length in bytes as an integer, then UTF-8
import { corrupt } from './errors.js'

type Column = Float64Array | Int32Array

/** From this length on, a native copy is quicker than a loop. */
const LONG_COPY = 256
/** The most bytes that an integer takes. */
const INTEGER_BYTES = 9

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** Writes an integer where there is room for it, and returns where it ends. */
function putInteger(bytes: Uint8Array, at: number, value: number): number {
  if (value >= 2 ** 30 || value <= -(2 ** 30)) return putWideInteger(bytes, at, value)
  let end = at
  let rest = value < 0 ? ((-value | 0) << 1) | 1 : value << 1
  for (; rest > 127; rest >>= 7) bytes[end++] = rest | 128
  bytes[end] = rest
  return end + 1
}

/** It divides, because ids are wider than the 32 bits that shifts keep. */
function putWideInteger(bytes: Uint8Array, at: number, value: number): number {
  let end = at
  let rest = Math.abs(value)
  let byte = ((rest & 63) << 1) | (value < 0 ? 1 : 0)
  for (rest = Math.floor(rest / 64); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[end++] = byte | 128
    byte = rest & 127
  }
  bytes[end] = byte
  return end + 1
}

export class ByteWriter {
  /** What has been written is `bytes` up to `end`. Both `bytes` and `view` are replaced when they grow. */
  bytes: Buffer
  view: DataView
  end = 0

  /** Takes the number of bytes to start with, or a buffer to use. A shared buffer stays shared as it grows. */
  constructor(room: number | Buffer = 2 ** 16) {
    this.bytes = typeof room === 'number' ? Buffer.allocUnsafeSlow(Math.max(room, 16)) : room
    this.view = viewOf(this.bytes)
  }

  /** Everything written since the last call, as a view that the next write overwrites. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.end)
    this.end = 0
    if (this.bytes.length > 2 ** 22) this.resize(2 ** 16)
    return written
  }

  byte(value: number): void {
    this.reserve(1)
    this.bytes[this.end++] = value
  }

  integer(value: number): void {
    this.reserve(INTEGER_BYTES)
    this.end = putInteger(this.bytes, this.end, value)
  }

  double(value: number): void {
    this.reserve(8)
    this.end = this.bytes.writeDoubleLE(value, this.end)
  }

  column(values: Column, from: number, to: number): void {
    const varies = !isConstant(values, from, to)
    this.byte(varies ? 1 : 0)
    this.integer(from < to ? values[from] : 0)
    if (varies) this.differences(values, from, to)
  }

  text(value: string): void {
    if (value.length < 32 && this.shortAscii(value)) return
    if (value.length < 2 ** 16 && this.asGuessed(value)) return
    const length = Buffer.byteLength(value)
    this.integer(length)
    this.reserve(length)
    this.end += this.bytes.write(value, this.end, length)
  }

  blob(value: Uint8Array): void {
    this.integer(value.length)
    this.reserve(value.length)
    this.bytes.set(value, this.end)
    this.end += value.length
  }

  /** Writes some bytes as they are. */
  copy(source: DataView, from: number, length: number): void {
    this.reserve(length)
    const { view, end } = this
    this.end = end + length
    if (length >= LONG_COPY) this.bytes.set(new Uint8Array(source.buffer, source.byteOffset + from, length), end)
    else if (length < 4) for (let i = 0; i < length; i++) view.setUint8(end + i, source.getUint8(from + i))
    else {
      // The last word overlaps the one before it.
      const last = length - 4
      for (let i = 0; i < last; i += 4) view.setInt32(end + i, source.getInt32(from + i, true), true)
      view.setInt32(end + last, source.getInt32(from + last, true), true)
    }
  }

  /** Makes room for this many more bytes. */
  reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return
    this.resize(Math.max(this.bytes.length * (this.end < 2 ** 25 ? 4 : 2), this.end + length))
  }

  private differences(values: Column, from: number, to: number): void {
    this.reserve(INTEGER_BYTES * (to - from))
    const { bytes } = this
    let { end } = this
    for (let i = from + 1, last = values[from]; i < to; i++) {
      const value = values[i]
      const difference = value - last
      last = value
      // Most differences take one byte.
      if (difference >= 0 && difference < 64) bytes[end++] = difference << 1
      else end = putInteger(bytes, end, difference)
    }
    this.end = end
  }

  /** A loop beats a native call on the short words that most data is made of. */
  private shortAscii(value: string): boolean {
    this.reserve(value.length + 1)
    const { bytes } = this
    let end = this.end
    bytes[end++] = value.length << 1
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i)
      if (code > 127) return false
      bytes[end++] = code
    }
    this.end = end
    return true
  }

  /** Writes text with one native call, on the guess that its length takes as many bytes as it would in ASCII. */
  private asGuessed(value: string): boolean {
    this.reserve(INTEGER_BYTES + 3 * value.length)
    const start = putInteger(this.bytes, this.end, value.length)
    const length = this.bytes.write(value, start)
    if (length !== value.length && putInteger(this.bytes, this.end, length) !== start) return false
    this.end = start + length
    return true
  }

  private resize(length: number): void {
    const isShared = this.bytes.buffer instanceof SharedArrayBuffer
    const bytes = isShared ? Buffer.from(new SharedArrayBuffer(length)) : Buffer.allocUnsafeSlow(length)
    this.bytes.copy(bytes, 0, 0, this.end)
    this.bytes = bytes
    this.view = viewOf(bytes)
  }
}

/** Whether `[from, to)` of a column are all one value. A long range is compared natively with itself, one place on. */
export function isConstant(values: Column, from: number, to: number): boolean {
  if (to - from >= LONG_COPY && values[from] === values[to - 1]) {
    const { buffer, byteOffset, BYTES_PER_ELEMENT: size } = values
    const bytes = new Uint8Array(buffer, byteOffset + from * size, (to - from) * size)
    return Buffer.compare(bytes.subarray(size), bytes.subarray(0, -size)) === 0
  }
  for (let i = from + 1; i < to; i++) if (values[i] !== values[from]) return false
  return true
}

/** Reads what a `ByteWriter` wrote. Past the end it reads zeros, and `finish` then reports the damage. */
export class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  byte(): number {
    return this.bytes[this.at++] | 0
  }

  integer(): number {
    const { bytes } = this
    let { at } = this
    let byte = bytes[at++] | 0
    let low = byte & 127
    for (let shift = 7; byte > 127 && shift < 28; shift += 7) {
      byte = bytes[at++] | 0
      low |= (byte & 127) << shift
    }
    this.at = at
    const value = byte > 127 ? (low >> 1) + this.highBits() : low >> 1
    return low & 1 ? 0 - value : value
  }

  /** Reads the rest of an integer that is wider than 27 bits. */
  private highBits(): number {
    let value = 0
    for (let byte = 128, scale = 2 ** 27; byte > 127; scale *= 128) {
      byte = this.byte()
      value += (byte & 127) * scale
    }
    return value
  }

  /** An integer that counts things which each take at least a byte of what is left. */
  length(): number {
    const length = this.integer()
    if (length >= 0 && length <= this.bytes.length - this.at) return length
    throw corrupt('a block is cut short')
  }

  double(): number {
    this.at += 8
    return this.at <= this.bytes.length ? this.bytes.readDoubleLE(this.at - 8) : 0
  }

  column(values: Column, size: number): void {
    const varies = this.byte() === 1
    values.fill(this.integer(), 0, varies ? 1 : size)
    if (varies) this.differences(values, size)
  }

  private differences(values: Column, size: number): void {
    const { bytes } = this
    let value = values[0]
    let { at } = this
    for (let i = 1; i < size; i++) {
      const byte = bytes[at]
      if (byte < 128) {
        value += byte & 1 ? 0 - (byte >> 1) : byte >> 1
        at++
      } else {
        this.at = at
        value += this.integer()
        at = this.at
      }
      values[i] = value
    }
    this.at = at
  }

  text(): string {
    const length = this.length()
    this.at += length
    return this.bytes.toString(undefined, this.at - length, this.at)
  }

  blob(): Buffer {
    const length = this.length()
    this.at += length
    return this.bytes.subarray(this.at - length, this.at)
  }

  skip(): void {
    const length = this.length()
    this.at += length
  }

  finish(): void {
    if (this.at !== this.bytes.length) throw corrupt('a block has the wrong length')
  }
}
