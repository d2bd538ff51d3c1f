import type { EncodedRows } from '../../index/rows/cell.js'
import { contentLength, contentStart } from '../../index/rows/encoded-value.js'
import { viewOf } from '../../storage/bytes.js'

/** Strings as rows hold them, each known by its offset. They can go from a file to the indexes and never be decoded. */
export class EncodedTexts implements EncodedRows {
  readonly view: DataView
  /** The bytes as a string, once one is wanted. To slice it is several times as fast as to decode a short text. */
  private latin1: string | undefined

  constructor(
    /** They must be valid UTF-8. */
    readonly bytes: Buffer,
    private readonly isAscii: boolean,
  ) {
    this.view = viewOf(bytes)
  }

  textAt(offset: number): string {
    const { bytes } = this
    const start = contentStart(bytes, offset)
    const end = start + contentLength(bytes, offset)
    let at = this.isAscii ? end : start
    while (at < end && bytes[at] < 128) at++
    if (at < end) return bytes.toString('utf8', start, end)
    this.latin1 ??= bytes.toString('latin1')
    return this.latin1.slice(start, end)
  }

  objectAt(_row: number, _kind: number, offset: number): string {
    return this.textAt(offset)
  }
}
