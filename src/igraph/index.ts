export { flattenDescription, normalizeFlatDescription, reduceSpo, unique } from './descriptions.js'
export { readFromFile, writeToFile } from './files.js'
export type { Graph } from './graph.js'
export { type MemoryGraph, memoryGraph } from './memory-graph.js'
export { defineMinter, type Minter, mintKwi } from './mint.js'
export { entityId, isDomainElement } from './names.js'
export { type Link, maybeTraverseLink, tComp, transitiveClosure, traverseLink, traverseOr } from './paths.js'
export type { Binding, TriplePattern } from './patterns.js'
export { difference, intersection, union } from './set-operations.js'
export { makeGraph, type StoredGraph, type WriteOptions } from './stored-graph.js'
export type { Name } from './terms.js'
export {
  type Accumulator,
  type Context,
  type Path,
  type Traversal,
  type TraverseOptions,
  traverse,
} from './traversal.js'
export type { Description, NormalForm, Triple, Triples } from './triples.js'
