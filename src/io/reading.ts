// What a format's reader is given, and what it gives back.
import { checkLimit } from '../../model/limits.js'
import type { Db, TxForm } from '../index.js'
import { atLine } from './errors.js'
import type { ImportOptions } from './options.js'
import type { Speller } from './rdf/speller.js'

/** One import, as its reader sees it. */
export interface Reading {
  /** The state that the import applies to. */
  readonly db: Db
  readonly options: ImportOptions
  readonly speller: Speller
  readonly warn: Warn
}

/** Adds a warning. Of those on one topic, only the first is kept. */
export type Warn = (message: string, topic?: string) => void

/** Some transaction data. A reader also gives empty batches while it works, so that it can be aborted. */
export interface Batch {
  readonly forms: TxForm[]
  /** The line that each form came from, where that is known. */
  readonly lines?: number[]
}

export type Reader = (text: AsyncIterable<string>, reading: Reading) => AsyncIterable<Batch>

/** A record is held whole, so this throws `LIMIT` if too many characters, from this line on, have not ended one. */
export function checkRecordSize(size: number, line: number): void {
  try {
    checkLimit('recordSize', size, 'Look for a quote or bracket that is never closed, or split the record.')
  } catch (error) {
    throw atLine(error, line)
  }
}
