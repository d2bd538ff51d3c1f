import { extname } from 'node:path'

/** The files that n3 and the RDF peers read, by extension. */
const MEDIA_TYPES = new Map([
  ['.nt', 'application/n-triples'],
  ['.nq', 'application/n-quads'],
  ['.ttl', 'text/turtle'],
  ['.trig', 'application/trig'],
])

export function mediaTypeOf(path: string): string | undefined {
  return MEDIA_TYPES.get(extname(path).toLowerCase())
}
