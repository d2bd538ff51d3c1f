// The types of what pull and entity take and give.
import type { Edn } from '../../edn/template.js'

/** A pull pattern: EDN text, the result of `edn` or `parseEdn`, or JavaScript such as `['a/b', { 'a/c': ['*'] }]`. */
export type Pattern = string | Edn | readonly unknown[]

/** What a pull gives. */
// biome-ignore lint/suspicious/noExplicitAny: without a schema only the caller knows the shape
export type Pulled = Record<string, any>

/** An entity, whose attributes are read when they are asked for. */
export type Entity = Readonly<Pulled> & { readonly 'db/id': number }
