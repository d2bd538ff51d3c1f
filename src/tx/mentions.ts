// The provisional id of each tempid, name and key that a transaction has mentioned.
import type { Cell, EncodedRows } from '../../index/rows/cell.js'
import { contentLength, contentStart } from '../../index/rows/encoded-value.js'
import { IntegerTable, isSmallInteger } from '../../model/integer-table.js'
import { KeyTable, TableKey } from '../../model/key-table.js'

/** Keys of different spaces are never equal. The spaces from `FIRST_KEY_SPACE` on hold values of unique attributes. */
export const TEMPIDS = 0
export const NAMES = 1
export const SPELLINGS = 2
const FIRST_KEY_SPACE = 3

/** A longer key is not remembered, and so is claimed anew at each mention. */
export const LONGEST_KEY = 256

/** What a unique value is remembered for. */
export const LOOKED_UP = 0
export const UPSERTED = 1
export const WITHHELD = 2

/** Numbers the spaces of the unique attributes. A transaction uses only a few. */
export class KeySpaces {
  private readonly attributes: number[] = []

  of(a: number, use: typeof LOOKED_UP | typeof UPSERTED | typeof WITHHELD): number {
    const { attributes } = this
    let place = 0
    while (place < attributes.length && attributes[place] !== a) place++
    attributes[place] = a
    return FIRST_KEY_SPACE + 3 * place + use
  }
}

export interface Mentions {
  /** Whether a key that is set from now on may be forgotten. Those set before are kept to the end. */
  readonly isOverflowing: boolean
  get(space: number, key: string | number): number | undefined
  /** Sets a key that `get` has just failed to find. */
  set(space: number, key: string | number, id: number): void
  /** Forgets what has outgrown memory. Call it between forms. */
  trim(): void
  /** Returns the tempid that has an id, if it is still known. */
  tempidOf(id: number): string | undefined
  /** Returns each tempid with its id, for a transaction's report. */
  reported(): Iterable<[tempid: string | number, id: number]>
}

/** The mentions of a transaction in memory, most of which have only a few. */
export class FewMentions implements Mentions {
  readonly isOverflowing = false
  private readonly maps: (Map<string | number, number> | undefined)[] = []

  get(space: number, key: string | number): number | undefined {
    return this.maps[space]?.get(key)
  }

  set(space: number, key: string | number, id: number): void {
    this.maps[space] ??= new Map()
    this.maps[space].set(key, id)
  }

  trim(): void {}

  tempidOf(id: number): string | undefined {
    return [...this.reported()].find(([, known]) => known === id)?.[0] as string | undefined
  }

  reported(): Iterable<[string | number, number]> {
    return this.maps[TEMPIDS] ?? []
  }
}

/** The tables that are kept may take this many times the memory of one sort buffer. */
const KEPT_SHARE = 4

/**
 * The mentions of an import, in bounded memory. As in a hybrid hash join, the first keys stay in memory to the end.
 * Later ones go to overflow tables that are emptied when full, and their mentions are matched by sorting instead.
 */
export class ManyMentions implements Mentions {
  private readonly kept: KeyTable[] = []
  private readonly keptIntegers: IntegerTable[] = []
  private overflow: KeyTable[] | undefined
  /** The memory of the tables that are being filled. */
  private bytes = 0
  private readonly key = new TableKey()

  constructor(private readonly spillBytes: number) {}

  get isOverflowing(): boolean {
    return this.overflow !== undefined
  }

  /** A key may also be a cell whose text is still encoded. */
  get(space: number, given: string | number | Cell): number | undefined {
    if (isSmallInteger(given)) {
      const id = this.keptIntegers[space]?.get(given)
      if (id !== undefined || !this.overflow) return id
    }
    const key = this.keyOf(given)
    return this.kept[space]?.get(key) ?? this.overflow?.[space]?.get(key)
  }

  set(space: number, key: string | number | Cell, id: number): void {
    if (isSmallInteger(key) && !this.overflow) {
      this.keptIntegers[space] ??= new IntegerTable()
      this.bytes -= this.keptIntegers[space].bytes
      this.keptIntegers[space].add(key, id)
      this.bytes += this.keptIntegers[space].bytes
      return
    }
    const tables = this.overflow ?? this.kept
    tables[space] ??= new KeyTable()
    this.bytes -= tables[space].bytes
    tables[space].add(this.key, id)
    this.bytes += tables[space].bytes
  }

  trim(): void {
    if (this.bytes <= this.spillBytes * (this.overflow ? 1 : KEPT_SHARE)) return
    this.overflow = []
    this.bytes = 0
  }

  tempidOf(id: number): string | undefined {
    return this.kept[TEMPIDS]?.findText(id)
  }

  /** An import reports no tempids. */
  reported(): [] {
    return []
  }

  private keyOf(given: string | number | Cell): TableKey {
    if (typeof given === 'string') return this.key.setText(given)
    if (typeof given === 'number') return this.key.setNumber(given)
    const { bytes, view } = given.source as EncodedRows
    const start = contentStart(bytes, given.number | 0)
    return this.key.setUtf8(view, start, start + contentLength(bytes, given.number | 0))
  }
}
