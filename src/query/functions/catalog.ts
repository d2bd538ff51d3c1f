// Every function that query text can name. They are in a Map, so that no name reaches anything else.
import { type BuiltIn, builtIn } from './built-in.js'
import { COLLECTION_FUNCTIONS } from './collections.js'
import { DATABASE_FUNCTIONS } from './database.js'
import { DATE_FUNCTIONS } from './dates.js'
import { NUMBER_FUNCTIONS } from './numbers.js'
import { STRING_FUNCTIONS } from './strings.js'

export const BUILT_INS: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries({
    ...NUMBER_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...COLLECTION_FUNCTIONS,
    ...DATE_FUNCTIONS,
    ...DATABASE_FUNCTIONS,
    // Of an instant its seconds, and of a collection its second item.
    second: builtIn(1, 1, (value) => DATE_FUNCTIONS.second.apply(value) ?? COLLECTION_FUNCTIONS.second.apply(value)),
  }),
)

/** The Java methods that Datomic's own examples call. */
const METHODS = new Map(
  Object.entries({
    '.startsWith': 'starts-with?',
    '.endsWith': 'ends-with?',
    '.contains': 'includes?',
    '.toLowerCase': 'lower-case',
    '.toUpperCase': 'upper-case',
    '.length': 'count',
    '.getTime': 'inst-ms',
    '.before': '<',
    '.after': '>',
    '.compareTo': 'compare',
  }),
)

/** The name under which a built-in is listed: `clojure.string/trim` is `trim`. */
export function plainName(name: string): string {
  return METHODS.get(name) ?? name.replace(/^(clojure\.(core|string|math)|str|string|Math)\/(?=.)/, '')
}
