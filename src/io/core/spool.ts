// Temporary storage for readers that need two passes, or need to seek.
import { randomUUID } from 'node:crypto'
import { close, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { systemError } from './errors.js'

const MEMORY_BYTES = 8 * 2 ** 20

/** Bytes that can be read at any position. */
export interface RandomAccess {
  readonly size: number
  /** Returns a buffer of its own, which is shorter than `length` only at the end. */
  read(position: number, length: number): Buffer
  close(): void
}

export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length)
  return bytes.subarray(0, readSync(descriptor, bytes, { position }))
}

/** It is made by the first `append`, and unlinked once it is open, so that a kill leaves no file. */
export class TemporaryFile implements RandomAccess {
  size = 0
  private descriptor: number | undefined

  append(bytes: Uint8Array): void {
    this.use((descriptor) => writeFileSync(descriptor, bytes))
    this.size += bytes.length
  }

  read(position: number, length: number): Buffer {
    return this.use((descriptor) => readAt(descriptor, position, length))
  }

  /** Freeing the pages of a large file takes long, so it is not waited for. */
  close(): void {
    if (this.descriptor !== undefined) close(this.descriptor, () => {})
    this.descriptor = undefined
  }

  private use<T>(work: (descriptor: number) => T): T {
    try {
      if (this.descriptor === undefined) {
        const path = join(tmpdir(), `varve-${randomUUID()}.tmp`)
        this.descriptor = openSync(path, 'wx+', 0o600)
        unlinkSync(path)
      }
      return work(this.descriptor)
    } catch (error) {
      throw systemError(`use a temporary file in ${tmpdir()}`, error)
    }
  }
}

/** Batches that are all added, and then read back in order. The first stay in memory, and the rest go to a file. */
export class BatchSpool<T> {
  /** Each batch, or its length in the file. */
  private readonly batches: (Buffer | number)[] = []
  private readonly file = new TemporaryFile()
  private size = 0

  constructor(
    private readonly encode: (batch: T) => Buffer,
    private readonly decode: (bytes: Buffer) => T,
  ) {}

  add(batch: T): void {
    const bytes = this.encode(batch)
    this.size += bytes.length
    const fits = this.size <= MEMORY_BYTES
    if (!fits) this.file.append(bytes)
    this.batches.push(fits ? bytes : bytes.length)
  }

  *[Symbol.iterator](): Generator<T> {
    let position = 0
    for (const batch of this.batches) {
      yield this.decode(typeof batch === 'number' ? this.file.read(position, batch) : batch)
      if (typeof batch === 'number') position += batch
    }
  }

  close(): void {
    this.file.close()
  }
}
