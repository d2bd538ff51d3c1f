// Parsing alone, which every importer of RDF has to pay for.
import { createReadStream } from 'node:fs'
import { Parser } from 'n3'
import { mediaTypeOf } from '../data/media-type.js'
import type { Imported } from './engine.js'

export function importFile(_folder: string, path: string): Promise<Imported> {
  let triples = 0
  return new Promise((resolve, reject) => {
    new Parser({ format: mediaTypeOf(path) }).parse(createReadStream(path), (error, quad) => {
      if (error) reject(error)
      else if (quad) triples++
      else resolve({ countTriples: () => triples, close() {} })
    })
  })
}
