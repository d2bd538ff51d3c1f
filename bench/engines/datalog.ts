import { type Roles, spelled } from '../data/dataset.js'
import type { Queries, Row } from './engine.js'

/**
 * The queries as Datalog, which varve and DataScript both read. DataScript runs clauses in the order given, so they
 * are in a good one.
 */
export function datalogQueries(
  keyName: string,
  roles: Roles,
  q: (query: string, ...inputs: unknown[]) => unknown,
): Queries {
  const { key, number, parent, tag, tagName, ab, bc, ac } = spelled(keyName, roles, (name) => `"${name}"`)
  const query =
    (text: string, ...rules: string[]) =>
    (...inputs: unknown[]): Row[] =>
      q(text, ...rules, ...inputs) as Row[]
  const below = `[[(below ?top ?node) [?node ${parent} ?top]]
                  [(below ?top ?node) [?child ${parent} ?top] (below ?child ?node)]]`
  return {
    small: query(`[:find ?key :in $ ?name
                   :where [?tag ${tagName} ?name] [?node ${tag} ?tag] [?node ${key} ?key]]`),
    'two-hop': query(`[:find ?from ?to
                       :where [?a ${parent} ?b] [?b ${parent} ?c] [?a ${key} ?from] [?c ${key} ?to]]`),
    cyclic: query(`[:find (count ?a) :with ?b ?c
                    :where [?a ${ab} ?b] [?b ${bc} ?c] [?a ${ac} ?c]]`),
    group: query(`[:find ?number (count ?tag) :with ?node :where [?node ${number} ?number] [?node ${tag} ?tag]]`),
    range: query(`[:find ?key :in $ ?from ?to
                   :where [?node ${number} ?n] [(>= ?n ?from)] [(< ?n ?to)] [?node ${key} ?key]]`),
    negation: query(`[:find (count ?node) :where [?node ${key}] (not [_ ${parent} ?node])]`),
    descendants: query(
      `[:find ?key :in $ % ?root :where [?top ${key} ?root] (below ?top ?node) [?node ${key} ?key]]`,
      below,
    ),
    closure: query('[:find (count ?node) :with ?top :in $ % :where (below ?top ?node)]', below),
  }
}
