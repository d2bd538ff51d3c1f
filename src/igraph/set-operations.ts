import type { Graph } from './graph.js'
import { type MemoryGraph, memoryGraph } from './memory-graph.js'
import { checkGraph, type Triple } from './triples.js'

/** The triples that either graph has. */
export function union(a: Graph, b: Graph): MemoryGraph {
  for (const g of [a, b]) checkGraph(g)
  return memoryGraph(a).add(b)
}

/** The triples that both graphs have. It reads all of the first, so give the smaller first. */
export function intersection(a: Graph, b: Graph): MemoryGraph {
  return sifted(a, b, true)
}

/** The triples of the first graph that the second lacks. */
export function difference(a: Graph, b: Graph): MemoryGraph {
  return sifted(a, b, false)
}

function sifted(a: Graph, b: Graph, isInBoth: boolean): MemoryGraph {
  for (const g of [a, b]) checkGraph(g)
  const kept: Triple[] = []
  for (const triple of a.triples()) if (b.includes(triple) === isInBoth) kept.push(triple)
  return memoryGraph(kept)
}
