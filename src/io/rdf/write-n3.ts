// N-Triples, N-Quads, Turtle and TriG.
import { Writer } from 'n3'
import type { Contents } from '../contents.js'
import { BASE_PREFIX, writablePrefixes } from './names.js'
import { Quads } from './quads.js'

export function* writeN3(contents: Contents, format: string, base: string | undefined): Generator<string> {
  let text = base && format.startsWith('N-') ? `# @prefix ${BASE_PREFIX}: <${base}> .\n` : ''
  const sink = {
    write(part: string): void {
      text += part
    },
  }
  const writer = new Writer(sink, { format, end: false, prefixes: writablePrefixes(contents.db, base) })
  for (const quad of new Quads(contents, base).all()) {
    writer.addQuad(quad)
    yield text
    text = ''
  }
  writer.end()
  yield text
}
