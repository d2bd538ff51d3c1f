// What a format's reader is given, and what it gives back.
import { limitOf } from '../api/import-entities.js'
import { type Db, type TxForm, VarveError } from '../index.js'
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

/** A record is held whole, so it has a limit, which leaves room for a few of the largest values. */
const RECORD_SIZE = 4 * limitOf('valueSize')

/** Throws `LIMIT` if this many characters, from this line on, have not yet ended a record. */
export function checkRecordSize(size: number, line: number): void {
  if (size <= RECORD_SIZE) return
  const limit = `The size of one record is limited to ${RECORD_SIZE.toLocaleString('en')} characters (recordSize).`
  const remedy = 'Look for a quote or bracket that is never closed, or split the record.'
  throw new VarveError('LIMIT', `${limit} ${remedy}`, { limit: 'recordSize', most: RECORD_SIZE, line })
}
