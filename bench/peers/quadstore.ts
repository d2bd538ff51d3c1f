// quadstore over LevelDB, with three indexes in place of its usual six, since the data has one graph.
import { createReadStream } from 'node:fs'
import { ClassicLevel } from 'classic-level'
import { DataFactory, StreamParser } from 'n3'
import { Quadstore, type StoreOpts } from 'quadstore'
import { mediaTypeOf } from '../data/media-type.js'
import type { Imported } from '../engines/engine.js'

export async function importFile(folder: string, path: string): Promise<Imported> {
  const store = new Quadstore({
    backend: new ClassicLevel(folder) as StoreOpts['backend'],
    dataFactory: DataFactory,
    indexes: [
      ['subject', 'predicate', 'object', 'graph'],
      ['predicate', 'object', 'subject', 'graph'],
      ['object', 'subject', 'predicate', 'graph'],
    ],
  })
  await store.open()
  await store.putStream(createReadStream(path).pipe(new StreamParser({ format: mediaTypeOf(path) })), {
    batchSize: 1000,
  })
  return {
    async countTriples() {
      let triples = 0
      for await (const _quad of (await store.getStream({})).iterator) triples++
      return triples
    },
    close: () => store.close(),
  }
}
