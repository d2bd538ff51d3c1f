import type { Rows } from '../../index/rows/rows.js'
import { scanAll } from '../../index/sort/bulk-scan.js'
import { ExternalSort, mergeSimilarSizes } from '../../index/sort/external-sort.js'
import type { Value } from '../../model/values.js'
import type { Schema } from '../../schema/schema.js'
import { compositesIn, Erasure } from './erasure.js'
import type { View } from './view.js'

/** Transactions that are in no log, on top of a stored state. */
export class Speculation {
  /** How many of the database's excisions `changes` already reflects. */
  private excisions: number

  private constructor(
    /** The last stored transaction beneath them. */
    readonly base: number,
    /** The state before the last of them. */
    readonly previous: View,
    private changes: readonly ExternalSort[],
    /** Each schema that they were run under or led to, newest first. */
    private readonly schemas: readonly Schema[],
  ) {
    this.excisions = previous.database.excisions.length
  }

  /** Returns the speculation of a view, if it has one, with one more transaction, which leads to `schema`. */
  static after(before: View, changes: ExternalSort, schema: Schema): Speculation {
    const { base = before.basis, layers = [], schemas = [before.schema] } = before.speculation ?? ({} as Speculation)
    return new Speculation(base, before, [changes, ...layers], schemas[0] === schema ? schemas : [schema, ...schemas])
  }

  /** Newest first. Nothing tracks the values that a program holds, so an excision is applied at the next read. */
  get layers(): readonly ExternalSort[] {
    const { excisions } = this.previous.database
    for (; this.excisions < excisions.length; this.excisions++) {
      this.erase(new Erasure({ ...excisions[this.excisions], composites: this.schemas.flatMap(compositesIn) }))
    }
    return this.changes
  }

  /** Returns the same transactions in fewer layers. */
  compacted(): Speculation {
    return new Speculation(this.base, this.previous, mergeSimilarSizes(this.layers), this.schemas)
  }

  /** Drops the copies of erased facts: their retractions, and composites derived from them. Its own assertions stay. */
  private erase(erasure: Erasure): void {
    const own = scanAll(
      'eavt',
      this.changes.flatMap((layer) => layer.trees('eavt')),
    )
    const wasAsserted = (e: number, a: number, value: Value, by: number): boolean => {
      for (own.match(e, a, value); own.next(); ) {
        if (own.rows.t.subarray(own.from, own.to).some((t) => t > this.base && t <= by)) return true
      }
      return false
    }
    const isErased = (rows: Rows, i: number): boolean =>
      rows.t[i] <= this.base
        ? erasure.erases(rows, i)
        : erasure.erasedParts(rows, i).some(([a, value]) => !wasAsserted(rows.e[i], a, value, rows.t[i]))
    this.changes = this.changes.map(({ t, indexes, workspace, buffer }) => {
      const kept = new ExternalSort(t, indexes, workspace)
      for (let i = 0; i < buffer.size; i++) if (!isErased(buffer, i)) kept.addRow(buffer, i)
      return kept
    })
  }
}
