// Oxigraph's WebAssembly build, which lives in memory.
import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import oxigraph from 'oxigraph'
import { mediaTypeOf } from '../data/media-type.js'
import type { Imported } from '../engines/engine.js'

export async function importFile(_folder: string, path: string): Promise<Imported> {
  const store = new oxigraph.Store()
  const format = mediaTypeOf(path) as string
  store.load(readFileSync(path), { format, base_iri: pathToFileURL(path).href, no_transaction: true, lenient: true })
  return { countTriples: () => store.size, close() {} }
}
