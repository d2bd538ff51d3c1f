// A transaction is a pure function from a view and some forms to the changes that they make. `transact`, `with` and
// imports all run it. An import differs only in having a scratch file, to which each stage spills what outgrows memory.

import { Cell, INSTANT } from '../../index/rows/cell.js'
import { INDEXES } from '../../index/rows/key.js'
import { FOREVER } from '../../index/rows/rows.js'
import { ExternalSort } from '../../index/sort/external-sort.js'
import { txOf } from '../../model/ids.js'
import { checkLimit } from '../../model/limits.js'
import { runNow, type Task } from '../../model/task.js'
import { TX_INSTANT } from '../../schema/built-ins.js'
import type { Schema } from '../../schema/schema.js'
import type { State } from '../../storage/log.js'
import { overlay } from '../db/overlay.js'
import type { View } from '../db/view.js'
import { deriveComposites } from './composites.js'
import { checkConstraints } from './constraints.js'
import { THIS_TX } from './entity-references.js'
import { Expansion } from './expand.js'
import { Grounding } from './ground.js'
import { impliedOperations } from './implied-schema.js'
import type { Mode, WritePolicy } from './mode.js'
import { chooseInstant, metaForms, type TxOptions } from './options.js'
import { Reconciler } from './reconcile.js'
import { checkDefinitions, checkFacts, type Redefinitions, redefinitions } from './schema-change.js'
import { checkUniqueness } from './uniqueness.js'
import { checkValues } from './value-checks.js'

/** A transaction that has passed every check. It has only real ids. */
export interface TxResult {
  readonly before: View
  /** A row for each assertion, and for each retraction the row that it ends. */
  readonly changes: ExternalSort
  readonly state: State
  readonly schema: Schema
  readonly tempids: Record<string, number>
  readonly warnings: readonly string[]
}

const UNCHANGED: Redefinitions = new Map()

/** Runs a transaction at once, in memory. */
export function runTransaction(
  view: View,
  forms: readonly unknown[],
  options: TxOptions,
  policy: WritePolicy,
): TxResult {
  const workspace = { tuning: view.database.indexes.tuning }
  const triples = options.triples === true
  const mode = { policy, triples, hasReverses: !triples, isImport: false, workspace }
  const expansion = new Expansion(view, mode)
  expansion.addAll(options.meta === undefined ? forms : [...forms, ...metaForms(options.meta)])
  return runNow(finishTransaction(view, expansion, mode, options.instant))
}

/** Runs the stages that follow the expansion of a transaction's forms: resolve, ground, reconcile and check. */
export function* finishTransaction(before: View, expansion: Expansion, mode: Mode, when?: Date): Task<TxResult> {
  const { attributes, resolver, references } = expansion
  const t = before.basis + 1
  checkLimit('transactionCount', t)
  const instant = chooseInstant(before, when, expansion.instant)
  expansion.finish()

  yield* resolver.resolve()
  mode.dangling?.settle()
  expansion.releaseSpliced()
  const nextEntity = yield* resolver.allocate(references.nextEntity)
  const tempids = resolver.finish()
  if (references.usesThisTx) tempids[THIS_TX] = references.tx

  const changes = new ExternalSort(t, INDEXES, mode.workspace, 4 + Math.ceil(expansion.operations.size * 1.01))
  changes.add(txOf(t), TX_INSTANT, new Cell().set(INSTANT, instant, undefined), t, FOREVER)
  const reconciler = new Reconciler(before, mode, attributes, changes)
  const grounding = new Grounding(before, mode, expansion)
  yield* grounding.run((batch) => reconciler.run(batch))
  yield* reconciler.run(grounding.data)
  // Only now is each inferred cardinality known.
  const implied = impliedOperations(attributes, before.schema, mode, grounding.definitions)
  for (const operation of implied) grounding.define(...operation)
  const { definitions } = grounding
  if (definitions) yield* reconciler.run(definitions)
  yield* changes.finish()

  const { touched } = reconciler
  const state = { t, instant, nextEntity, nextAttribute: attributes.nextAttribute, schemaT: before.state.schemaT }
  let after = overlay(before, changes, state)
  const redefined = definitions ? yield* redefinitions(definitions, before, after) : UNCHANGED
  if (redefined.size || before.schema.storedIn.some((a) => touched.has(a))) {
    after = overlay(before, changes, { ...state, schemaT: t }, before.schema.with(redefined, after))
    checkDefinitions(redefined, before, after)
  }
  if (after.schema.hasComposites) {
    yield* deriveComposites(touched, redefined, before, after, changes, grounding.data)
    // The scans that the old view has lent do not see the composites.
    after = overlay(before, changes, after.state, after.schema)
  }
  if (redefined.size) yield* checkFacts(redefined, attributes, before, after)
  for (const a of touched) {
    const attribute = after.schema.attributes.get(a)
    if (attribute?.unique) yield* checkUniqueness(attribute, before, after, changes)
  }
  if (after.schema.constraints.size) yield* checkConstraints(touched, before, after, changes)
  if (mode.policy.checks) yield* checkValues(mode.policy.checks, touched, after, changes)
  const result = { before, changes, state: after.state, schema: after.schema, tempids, warnings: attributes.warnings }
  mode.policy.approve?.(result)
  return result
}
