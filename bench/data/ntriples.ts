import { createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { type Attribute, type Dataset, type Scalar, valuesOf } from './dataset.js'

const BASE = 'http://example.org/'
const DATATYPES = { long: 'integer', double: 'double' }
const CHUNK_SIZE = 1 << 16

/** Writes a data set as N-Triples. Each of the copies has entities of its own, with the same literals. */
export function writeNTriples(data: Dataset, path: string, copies = 1): Promise<void> {
  return pipeline(chunks(data, copies), createWriteStream(path))
}

function* chunks(data: Dataset, copies: number): Generator<string> {
  let chunk = ''
  for (let copy = 0; copy < copies; copy++) {
    for (const entity of data.entities()) {
      const subject = term(entity['db/id'], 'ref', copy)
      for (const { name, type } of data.attributes) {
        for (const value of valuesOf(entity[name]))
          chunk += `${subject} <${BASE}${name}> ${term(value, type, copy)} .\n`
      }
      if (chunk.length < CHUNK_SIZE) continue
      yield chunk
      chunk = ''
    }
  }
  yield chunk
}

function term(value: Scalar, type: Attribute['type'], copy: number): string {
  if (type === 'ref') return `<${BASE}${copy}/${encodeURIComponent(value)}>`
  // Every escape of JSON is one of N-Triples too.
  if (type === 'string') return JSON.stringify(value)
  return `"${value}"^^<http://www.w3.org/2001/XMLSchema#${DATATYPES[type]}>`
}
