// Reads the datoms that match a pattern for one row, from the indexes.
import { compareRow, type IndexName, Key } from '../../../../index/rows/key.js'
import type { Rows } from '../../../../index/rows/rows.js'
import { RETRACTION, type Scan } from '../../../../index/tree/scan.js'
import { txOf } from '../../../../model/ids.js'
import { equalValues } from '../../../../model/order.js'
import type { Value } from '../../../../model/values.js'
import type { Attribute } from '../../../../schema/attribute.js'
import type { View } from '../../../db/view.js'
import { NONE, type PatternStep, type Slots } from '../../plan/plan.js'
import { chooseCompositeRange, chooseRange } from '../../plan/range.js'
import type { Variable } from '../../resolve/program.js'
import { type ScratchPage, valueOfRow } from '../../values/dictionary.js'
import { Opaque } from '../../values/opaque.js'
import { FALSE, idOf, isRef, plainTerm, refTerm, TRUE } from '../../values/terms.js'
import type { Batch } from '../runtime/batch.js'
import { FanOut, type Matches } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'

/** The places of a pattern. */
export const E = 0
export const A = 1
export const V = 2
export const TX = 3
export const ADDED = 4

const FEW_ENTITIES = 8
const NO_TERMS = new Float64Array(0)

/** The parts of a step that say what to read. */
export type Access = Pick<
  PatternStep,
  'goal' | 'keys' | 'binds' | 'bounds' | 'direction' | 'composite' | 'interns' | 'sharesEntity'
>

export class PatternReader {
  index: IndexName
  /** Whether the range leaves some known place to be checked for each datom. */
  readonly hasChecks: boolean
  private readonly keys: Slots
  private readonly binds: Slots
  /** Whether a value is known without its entity or attribute, so that each attribute has a range of its own. */
  private readonly spansAttributes: boolean
  private readonly checksValue: boolean
  private readonly page: ScratchPage | undefined
  private allAttributes: Attribute[] | undefined = undefined
  private input!: Batch
  private readonly columns: Float64Array[] = []

  constructor(
    private readonly run: Run,
    private readonly access: Access,
  ) {
    const { goal, keys, binds, bounds, direction, composite, interns } = access
    const hasAttribute = goal.attribute !== undefined || keys[A] !== NONE
    const isByValue = keys[V] !== NONE || !!bounds || !!direction || !!composite
    this.keys = keys
    this.binds = binds
    this.index = keys[E] === NONE && isByValue ? 'avet' : hasAttribute ? 'aevt' : 'eavt'
    this.spansAttributes = !hasAttribute && this.index === 'avet'
    this.checksValue = keys[V] !== NONE && this.index === 'eavt'
    this.hasChecks = this.checksValue || keys[TX] !== NONE || keys[ADDED] !== NONE
    this.page = interns || binds[V] === NONE ? undefined : run.dictionary.addScratchPage()
  }

  get view(): View {
    return this.run.view(this.access.goal.source)
  }

  open(input: Batch): void {
    this.input = input
    // In EAVT the attributes of a few entities lie in one segment. In AEVT those of many entities do.
    if (this.access.sharesEntity && this.keys[E] !== NONE) this.index = input.size <= FEW_ENTITIES ? 'eavt' : 'aevt'
    for (let place = E; place <= ADDED; place++) {
      this.columns[place] = this.keys[place] === NONE ? NO_TERMS : input.read(this.keys[place])
    }
  }

  /** Must be called before each output batch. */
  startBatch(): void {
    this.page?.clear()
  }

  /** Returns how many ranges a row has. */
  rangeCount(row: number): number {
    const { keys, columns } = this
    if ((keys[E] !== NONE && !isRef(columns[E][row])) || (keys[A] !== NONE && !isRef(columns[A][row]))) return 0
    return this.spansAttributes ? this.candidates(row).length : 1
  }

  /** Sets a scan to one of a row's ranges. */
  choose(scan: Scan, row: number, range: number): Scan {
    const { keys, columns, access } = this
    const { attribute } = access.goal
    const e = keys[E] === NONE ? undefined : idOf(columns[E][row])
    const known = keys[A] === NONE ? attribute?.id : idOf(columns[A][row])
    const a = this.spansAttributes ? this.candidates(row)[range].id : known
    if (a === undefined) return scan.match(e)
    if (keys[V] !== NONE) {
      const term = columns[V][row]
      if (isRef(term)) return scan.matchRef(e, a, idOf(term))
      const value = this.run.dictionary.value(term)
      return scan.match(e, a, value instanceof Opaque ? null : value)
    }
    const { bounds, composite } = access
    if (!bounds && !composite) return scan.match(e, a)
    const { run, input } = this
    const read = ({ slot, isScalar }: Variable): Value =>
      run.dictionary.value(isScalar ? run.scalars[slot] : input.column(slot)[row])
    if (composite) return chooseCompositeRange(scan, attribute as Attribute, composite, bounds, read)
    return chooseRange(scan, attribute as Attribute, bounds as NonNullable<typeof bounds>, read)
  }

  /** Whether datom `i` has the known places that its range does not settle. */
  passes(rows: Rows, i: number, row: number): boolean {
    const { keys, columns } = this
    if (keys[TX] !== NONE && columns[TX][row] !== refTerm(txOf(rows.t[i]))) return false
    if (keys[ADDED] !== NONE && columns[ADDED][row] !== addedTerm(rows, i)) return false
    if (!this.checksValue) return true
    const { dictionary } = this.run
    const term = plainTerm(rows, i)
    if (!Number.isNaN(term)) return term === columns[V][row]
    const known = dictionary.value(columns[V][row])
    return !(known instanceof Opaque) && equalValues(rows.value(i), known)
  }

  /** Writes the places that the step binds, for datoms `[from, to)`, to the output from row `at` on. */
  write(rows: Rows, from: number, to: number, output: Batch, at: number): void {
    const { binds } = this
    const shift = at - from
    if (binds[E] !== NONE) writeRefs(rows.e, from, to, output.column(binds[E]), shift)
    if (binds[A] !== NONE) writeRefs(rows.a, from, to, output.column(binds[A]), shift)
    if (binds[V] !== NONE) {
      const column = output.column(binds[V])
      for (let i = from; i < to; i++) {
        const term = plainTerm(rows, i)
        column[i + shift] = Number.isNaN(term) ? this.codedTerm(rows, i) : term
      }
    }
    for (let i = from; binds[TX] !== NONE && i < to; i++) output.column(binds[TX])[i + shift] = refTerm(txOf(rows.t[i]))
    for (let i = from; binds[ADDED] !== NONE && i < to; i++) output.column(binds[ADDED])[i + shift] = addedTerm(rows, i)
  }

  private codedTerm(rows: Rows, i: number): number {
    const value = valueOfRow(rows, i, this.view.schema)
    return this.page ? this.page.put(value) : this.run.dictionary.intern(value)
  }

  private candidates(row: number): readonly Attribute[] {
    const { schema } = this.view
    if (isRef(this.columns[V][row])) return schema.refAttributes
    this.allAttributes ??= [...schema.attributes.values()]
    return this.allAttributes
  }
}

/** An operator that reads the datoms of each input row from an index. */
export abstract class IndexRead extends FanOut {
  readonly reader: PatternReader

  constructor(run: Run, access: Access, carried: Slots, matches: Matches | undefined, countedInto = NONE) {
    super(run, carried, matches, countedInto)
    this.reader = new PatternReader(run, access)
  }

  override open(input: Batch): void {
    super.open(input)
    this.reader.open(input)
  }
}

function writeRefs(ids: Float64Array, from: number, to: number, column: Float64Array, shift: number): void {
  for (let i = from; i < to; i++) column[i + shift] = refTerm(ids[i])
}

function addedTerm({ until }: Rows, i: number): number {
  return until[i] === RETRACTION ? FALSE : TRUE
}

/** The place at which a read of a range goes on after a pause. */
export class Bookmark {
  private readonly key = new Key()

  /** Marks datom `i` as the next to read. */
  mark(rows: Rows, i: number): void {
    this.key.load(rows, i).inFull()
  }

  /** In a history a retraction is read with its assertion, so the scan starts at the first version of the fact. */
  narrow({ low }: Scan): void {
    low.copy(this.key).t = -Infinity
  }

  /** Returns the first datom in `[from, to)` that has not been read. */
  skip(index: IndexName, rows: Rows, from: number, to: number): number {
    let first = from
    while (first < to && compareRow(index, rows, first, this.key) < 0) first++
    return first
  }
}
