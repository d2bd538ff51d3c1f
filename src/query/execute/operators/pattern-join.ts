// Joins rows with a pattern. It starts by seeking in an index. Once the seeks have cost as much as reading the whole
// range would, it changes to the attribute's column, or to a hash table where no column has the right key. So the
// method follows the rows that really come, and not the planner's estimate.
import type { Attribute } from '../../../../schema/attribute.js'
import { rangeSlots } from '../../plan/liveness.js'
import { NONE, type PatternStep, type Slots } from '../../plan/plan.js'
import { Opaque } from '../../values/opaque.js'
import { Table } from '../../values/table.js'
import { idOf, isRef } from '../../values/terms.js'
import type { Column } from '../columns/column.js'
import { flagOfId, flagOfValue } from '../columns/column-cache.js'
import { ColumnSource } from '../columns/column-source.js'
import { Batch } from '../runtime/batch.js'
import { type Matches, NO_ROWS, type Operator } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { arrayJoin } from './array-join.js'
import { HashJoin, type Relation } from './hash-join.js'
import { IndexJoin, type JoinOutput, SEEK_WORK } from './index-join.js'
import { A, type Access, ADDED, E, PatternReader, TX, V } from './pattern-reader.js'

/** The work of putting one datom in a hash table, and the memory that it then takes. */
const HASHING_WORK = 8
const BYTES_PER_HASHED_DATOM = 96
/** With less work than this behind it, a join does not ask what a hash table would cost. */
const FIRST_REVIEW = 32 * SEEK_WORK
/** A batch of at least this many rows is sorted before its keys are sought. */
const FEWEST_SORTED = 32

/** Returns the attribute whose column can serve a step, if there is one. */
function columnAttribute(run: Run, step: PatternStep): Attribute | undefined {
  const { goal, keys, binds, bounds, isWide, composite } = step
  const readsTime = keys[TX] !== NONE || keys[ADDED] !== NONE || binds[TX] !== NONE || binds[ADDED] !== NONE
  if (goal.isHistory || readsTime || (bounds && !isWide) || composite) return undefined
  const isNamed = keys[A] !== NONE && run.isScalar(keys[A]) && isRef(run.scalars[keys[A]])
  const attribute = isNamed ? run.view(goal.source).schema.attributes.get(idOf(run.scalars[keys[A]])) : goal.attribute
  return keys[E] !== NONE || keys[V] !== NONE || step.mode === 'each' ? attribute : undefined
}

export class PatternJoin implements Operator {
  private source: ColumnSource | undefined
  private readonly isReverse: boolean
  private readonly output: JoinOutput
  private seeks: IndexJoin | undefined = undefined
  private array: { column: Column; join: Operator } | undefined = undefined
  private hash: HashJoin | undefined = undefined
  /** The batch that waits for a method to be chosen, the operator at work, and the rows that it left for seeks. */
  private pending: Batch | undefined = undefined
  private current: Operator | undefined = undefined
  private deferred: Batch | undefined = undefined
  private spare: Batch | undefined = undefined
  private sortedRows: Batch | undefined = undefined
  /** The work of its seeks so far, and the work at which it will next ask what a hash table would cost. */
  private work = 0
  private nextReview = 0
  private datomsCharged = 0

  constructor(
    private readonly run: Run,
    private readonly step: PatternStep,
    weight: number,
    private readonly matches: Matches | undefined,
  ) {
    this.isReverse = step.keys[E] === NONE && step.keys[V] !== NONE
    this.source = this.newSource()
    this.output = { mode: step.mode, carried: step.carried, weight }
  }

  reset(): void {
    // An input may name another attribute each time.
    if (this.step.keys[A] === NONE) this.source?.reset()
    else this.source = this.newSource()
    this.seeks?.reset()
    this.array?.join.reset()
    this.hash = this.deferred = undefined
    this.work = this.nextReview = this.datomsCharged = 0
  }

  open(input: Batch): void {
    const { source, step } = this
    this.pending = input
    this.current = undefined
    if (source?.column && !source.changed) return
    // The seeks to come are charged now, so that a large batch is not sought just before a column would serve it.
    const unpaid = (this.seeks?.datomsRead ?? 0) - this.datomsCharged
    this.datomsCharged += unpaid
    if (!source) this.reviewHashing(input, unpaid)
    else if (step.keys[E] === NONE && !this.isReverse) source.miss(this.scanWork(input) + unpaid)
    else source.miss(2 * SEEK_WORK * (source.column ? this.countChanged(input) : input.size) + unpaid)
  }

  next(): Batch | undefined {
    if (this.source?.isBuilding) {
      this.source.build()
      return NO_ROWS
    }
    if (this.pending) this.start(this.pending)
    const batch = this.current?.next()
    if (batch || !this.deferred) return batch
    this.startSeeks(this.deferred)
    this.deferred = undefined
    return NO_ROWS
  }

  private newSource(): ColumnSource | undefined {
    const attribute = columnAttribute(this.run, this.step)
    return attribute && new ColumnSource(this.run, this.step.goal.source, attribute, this.isReverse)
  }

  /** A scan that reads all of an attribute pays half of what its column costs. One that may stop early pays later. */
  private scanWork({ size }: Batch): number {
    const { run, step } = this
    if (this.matches || run.mayStopEarly || !step.goal.attribute) return SEEK_WORK * size
    return (size * run.view(step.goal.source).borrow('aevt').match(undefined, step.goal.attribute.id).estimate()) / 2
  }

  private get keySlot(): number {
    return this.step.keys[this.isReverse ? V : E]
  }

  private start(input: Batch): void {
    const { source, hash } = this
    this.pending = undefined
    if (source?.column && (!source.changed || this.keySlot !== NONE)) {
      if (source.changed) this.deferChanged(input)
      if (input.size > 0) this.startJoin(this.arrayJoinOn(source.column), input)
      this.note(this.keySlot === NONE ? 'array scan' : 'array join')
    } else if (hash) {
      this.startJoin(hash, input)
      this.note('hash join')
    } else this.startSeeks(input)
  }

  private startJoin(operator: Operator, input: Batch): void {
    this.current = operator
    operator.open(input)
  }

  private startSeeks(input: Batch): void {
    const { run, step } = this
    this.seeks ??= new IndexJoin(run, step, this.output, this.matches)
    const key = step.keys[step.keys[E] === NONE ? V : E]
    const isMerge = key !== NONE && input.size >= FEWEST_SORTED && !run.isScalar(key) && !this.matches
    this.startJoin(this.seeks, isMerge ? this.sorted(input, key) : input)
    const method = isMerge
      ? 'merge join'
      : key !== NONE
        ? 'index join'
        : step.bounds || step.composite
          ? 'range scan'
          : 'scan'
    if (run.tallies) this.note(`${method} on ${this.seeks.reader.index.toUpperCase()}`)
  }

  private arrayJoinOn(column: Column): Operator {
    if (this.array?.column === column) return this.array.join
    const { keys, binds, live, interns, mode, carried } = this.step
    const { isReverse, keySlot: key } = this
    const value = isReverse ? NONE : keys[V]
    const [keyOut, valueOut] = isReverse ? [NONE, binds[E]] : [binds[E], binds[V]]
    const access = { column, key, value, keyOut, valueOut, live, interns, mode, carried, weight: this.output.weight }
    this.array = { column, join: arrayJoin(this.run, access, this.matches) }
    return this.array.join
  }

  /** Returns the slots that the step reads or passes on. */
  private inputSlots(): Slots {
    const { keys, carried } = this.step
    return [...new Set([...carried, ...keys, ...rangeSlots(this.step)])].filter(
      (slot) => slot !== NONE && !this.run.isScalar(slot),
    )
  }

  private isChanged(term: number): number {
    const changed = this.source?.changed as Uint8Array
    if (isRef(term)) return changed[flagOfId(idOf(term))]
    const value = this.run.dictionary.value(term)
    return value instanceof Opaque ? 0 : changed[flagOfValue(value)]
  }

  private countChanged(input: Batch): number {
    const keys = input.read(this.keySlot)
    let count = 0
    for (let i = 0; i < input.size; i++) count += this.isChanged(keys[i])
    return count
  }

  /** Moves the rows whose keys have changed since the column was read to a batch of their own. */
  private deferChanged(input: Batch): void {
    const { selection: unchanged, spareSelection: changed } = this.run
    const keys = input.read(this.keySlot)
    let count = 0
    for (let i = 0; i < input.size; i++) {
      if (this.isChanged(keys[i])) changed[count++] = i
      else unchanged[i - count] = i
    }
    if (count === 0) return
    const slots = this.inputSlots()
    this.deferred = this.spare ?? new Batch(this.run)
    this.deferred.gather(input, changed, count, slots)
    this.spare = this.deferred
    input.keep(unchanged, input.size - count, slots)
  }

  /** Returns the rows in the order of their keys. */
  private sorted(input: Batch, slot: number): Batch {
    const { dictionary, selection } = this.run
    const keys = input.column(slot)
    let inOrder = 1
    while (inOrder < input.size && dictionary.compare(keys[inOrder - 1], keys[inOrder]) <= 0) inOrder++
    if (inOrder === input.size) return input
    const order = Array.from({ length: input.size }, (_, i) => i).sort((x, y) => dictionary.compare(keys[x], keys[y]))
    selection.set(order)
    this.sortedRows ??= new Batch(this.run)
    this.sortedRows.gather(input, selection, input.size, this.inputSlots())
    return this.sortedRows
  }

  private reviewHashing(input: Batch, datomsRead: number): void {
    const { run, step } = this
    if (this.hash || step.bounds || step.composite) return
    const varies = (place: number): boolean => step.keys[place] !== NONE && !run.isScalar(step.keys[place])
    const hasRange = varies(E) || varies(V) || varies(A)
    this.work += input.size * SEEK_WORK + datomsRead
    // Without a range of its own, each row reads all that the table would hold.
    if (hasRange ? this.work < Math.max(this.nextReview, FIRST_REVIEW) : this.work <= 2 * SEEK_WORK) return
    const fixed = step.keys.map((slot, place) => (varies(place) ? NONE : slot))
    const binds = step.binds.map((slot, place) => (varies(place) ? step.keys[place] : slot))
    // A slot can be the key of two places, so the table's own batch has a slot for each place.
    const own = binds.map((slot, place) => (slot === NONE ? NONE : run.scalars.length + place))
    const relation = new PatternRelation(run, { ...step, keys: fixed, binds: own, interns: true })
    const count = relation.estimate()
    const rereads = hasRange || (step.mode !== 'each' && !varies(TX) && !varies(ADDED)) ? 0 : input.size * count
    this.nextReview = count * HASHING_WORK
    if (this.work + rereads < this.nextReview || !run.budget.canSpare(count * BYTES_PER_HASHED_DATOM)) return
    const places = [E, A, V, TX, ADDED].filter((place) => own[place] !== NONE)
    const keys = places.map((place) => (varies(place) ? step.keys[place] : NONE))
    this.hash = new HashJoin(
      run,
      relation,
      { ...this.output, keys, binds: places.map((place) => step.binds[place]) },
      this.matches,
    )
  }

  private note(method: string): void {
    this.run.tally(this.step)?.methods.add(method)
  }
}

/** The datoms that a pattern has for its scalars alone, as the build side of a hash join. */
class PatternRelation implements Relation {
  readonly args = []
  private readonly start: Batch
  private readonly slots: Slots
  private loading: { scan: IndexJoin; table: Table } | undefined = undefined

  constructor(
    private readonly run: Run,
    private readonly access: Access,
  ) {
    this.start = new Batch(run)
    this.start.size = 1
    this.slots = access.binds.filter((slot) => slot !== NONE)
  }

  estimate(): number {
    const reader = new PatternReader(this.run, this.access)
    reader.open(this.start)
    let count = 0
    for (let range = 0; range < reader.rangeCount(0); range++) {
      count += reader.choose(reader.view.borrow(reader.index), 0, range).estimate()
    }
    return count
  }

  load(): Table | undefined {
    const { run, slots } = this
    if (!this.loading) {
      const scan = new IndexJoin(run, this.access, { mode: 'each', carried: [], weight: NONE }, undefined)
      scan.open(this.start)
      this.loading = { scan, table: new Table(slots.length, run.arena, false) }
    }
    const { scan, table } = this.loading
    const batch = scan.next()
    if (!batch) return table
    const columns = batch.readAll(slots)
    for (let i = 0; i < batch.size; i++) table.append(columns, i)
    return undefined
  }
}
