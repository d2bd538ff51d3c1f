// The operators that only drop rows or copy a column.
import { compareDenoted, compareStrings, equalValues, rankOf } from '../../../../model/order.js'
import type { Value } from '../../../../model/values.js'
import type { Comparison } from '../../functions/comparisons.js'
import type { AppearanceStep, CutoffStep, FunctionStep, SlotPairStep, SortKey } from '../../plan/plan.js'
import { isOpen, mayBeRaw, type Variable } from '../../resolve/program.js'
import { Opaque } from '../../values/opaque.js'
import { isResultTuple } from '../../values/result-tuples.js'
import { entityMeant } from '../../values/sources.js'
import { areComparable, idOf, isNumber, isRef } from '../../values/terms.js'
import { type Batch, copyColumn } from '../runtime/batch.js'
import { Transform } from '../runtime/operator.js'
import { type EntityFormat, entityNamer, outputValue } from '../runtime/output-values.js'
import type { Run } from '../runtime/run.js'

/** Compares two variables, for terms that do not settle it by themselves. */
class PairComparer {
  /** The last name or lookup ref that was looked up, and its id or NaN. */
  private lastName: Value | undefined = undefined
  private lastId = Number.NaN

  constructor(
    private readonly run: Run,
    private readonly isIdentity: boolean,
    private readonly left: Variable,
    private readonly right: Variable,
  ) {}

  reset(): void {
    this.lastName = undefined
  }

  /** Returns the sign of the first minus the second, or NaN for values of unlike kinds. */
  order(x: number, y: number): number {
    if (isRef(x)) return idOf(x) - this.idMeant(y, this.right, this.left)
    if (isRef(y)) return this.idMeant(x, this.left, this.right) - idOf(y)
    const first = this.run.dictionary.value(x)
    const second = this.run.dictionary.value(y)
    if (typeof first === 'string' && typeof second === 'string') {
      return this.isIdentity ? Number(first !== second) : compareStrings(first, second)
    }
    if (first instanceof Opaque || second instanceof Opaque || rankOf(first) !== rankOf(second)) return Number.NaN
    return this.isIdentity ? Number(!equalValues(first, second)) : compareDenoted(first, second)
  }

  /**
   * Returns the id that a value stands for beside an entity, or NaN. A name or a lookup ref always stands for one. A
   * number does only if it came from outside, and the entity comes from a place that holds no numbers.
   */
  private idMeant(term: number, variable: Variable, entity: Variable): number {
    const { run } = this
    if (isNumber(term)) return (variable.isExternal || mayBeRaw(variable)) && !isOpen(entity) ? term : Number.NaN
    const value = run.dictionary.value(term)
    if (value !== this.lastName) {
      const view =
        run.views[entity.type?.source ?? (entity.shape.kind === 'entity' ? entity.shape.source : -1)] ?? run.home
      this.lastName = value
      this.lastId = (view && entityMeant(view, value)?.id) ?? Number.NaN
    }
    return this.lastId
  }
}

/** Applies a comparison to each operand and the next. */
export class Comparer {
  private readonly pairs: PairComparer[] = []

  constructor(
    run: Run,
    private readonly comparison: Comparison,
    private readonly operands: readonly Variable[],
  ) {
    for (let k = 1; k < operands.length; k++) {
      this.pairs.push(new PairComparer(run, comparison.isIdentity, operands[k - 1], operands[k]))
    }
  }

  reset(): void {
    for (let k = 0; k < this.pairs.length; k++) this.pairs[k].reset()
  }

  /** Writes 1 for each row of which it holds, and 0 for the others. */
  test(batch: Batch, holds: Int32Array): void {
    const { pairs, operands, comparison } = this
    const { size } = batch
    const less = Number(comparison.whenLess)
    const equal = Number(comparison.whenEqual)
    const greater = Number(comparison.whenGreater)
    for (let i = 0; i < size; i++) holds[i] = 1
    for (let k = 0; k < pairs.length; k++) {
      const xs = batch.read(operands[k].slot)
      const ys = batch.read(operands[k + 1].slot)
      for (let i = 0; i < size; i++) {
        let x = xs[i]
        let y = ys[i]
        if (!areComparable(x, y) && x !== y) {
          x = pairs[k].order(x, y)
          y = 0
        }
        holds[i] &= (Number(x < y) & less) | (Number(x === y) & equal) | (Number(x > y) & greater)
      }
    }
    if (comparison.isNegated) for (let i = 0; i < size; i++) holds[i] ^= 1
  }
}

export class ComparisonFilter extends Transform {
  private readonly comparer: Comparer

  constructor(
    private readonly run: Run,
    private readonly step: FunctionStep,
    comparison: Comparison,
  ) {
    super()
    this.comparer = new Comparer(run, comparison, step.goal.inputs)
  }

  override reset(): void {
    this.comparer.reset()
  }

  protected apply(batch: Batch): void {
    const { selection, budget } = this.run
    budget.spend(batch.size)
    this.comparer.test(batch, selection)
    let count = 0
    for (let i = 0; i < batch.size; i++) {
      const holds = selection[i]
      selection[count] = i
      count += holds
    }
    batch.keep(selection, count, this.step.live)
  }
}

/** Keeps the rows in which two slots agree, or copies one to the other. */
export class SlotPair extends Transform {
  constructor(
    private readonly run: Run,
    private readonly step: SlotPairStep,
  ) {
    super()
  }

  protected apply(batch: Batch): void {
    const { kind, slots, live } = this.step
    const { selection } = this.run
    const xs = batch.read(slots[0])
    const ys = batch.column(slots[1])
    if (kind === 'copy') copyColumn(xs, ys, batch.size)
    else {
      let count = 0
      for (let i = 0; i < batch.size; i++) if (xs[i] === ys[i]) selection[count++] = i
      batch.keep(selection, count, live)
    }
  }
}

/** Writes the rows that do not sort after the run's cutoff to its selection. Returns how many there are. */
export function selectWithinCutoff(run: Run, batch: Batch, { slot, descending }: SortKey): number {
  const { cutoff, selection, dictionary } = run
  const terms = batch.read(slot)
  const sign = descending ? -1 : 1
  const isOpen = Number.isNaN(cutoff)
  let count = 0
  for (let i = 0; i < batch.size; i++) {
    const term = terms[i]
    const order = isOpen
      ? 0
      : areComparable(term, cutoff)
        ? Number(term > cutoff) - Number(term < cutoff)
        : dictionary.compare(term, cutoff)
    if (order * sign <= 0) selection[count++] = i
  }
  return count
}

export class Cutoff extends Transform {
  constructor(
    private readonly run: Run,
    private readonly step: CutoffStep,
  ) {
    super()
  }

  protected apply(batch: Batch): void {
    batch.keep(this.run.selection, selectWithinCutoff(this.run, batch, this.step.key), this.step.live)
  }
}

export class Appearance extends Transform {
  private entity: EntityFormat | undefined

  constructor(
    private readonly run: Run,
    private readonly step: AppearanceStep,
  ) {
    super()
    this.reset()
  }

  override reset(): void {
    const { run } = this
    this.entity = run.showsNames && run.home ? entityNamer(run.home) : undefined
  }

  protected apply(batch: Batch): void {
    const { dictionary } = this.run
    const { variable, slot } = this.step
    const terms = batch.read(variable.slot)
    const target = batch.column(slot)
    for (let i = 0; i < batch.size; i++) {
      const value = dictionary.value(terms[i])
      const differs = isRef(terms[i]) || isResultTuple(value)
      target[i] = differs ? dictionary.intern(outputValue(value, variable, this.entity) as Value) : terms[i]
    }
  }
}
