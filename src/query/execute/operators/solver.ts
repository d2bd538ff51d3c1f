// Evaluates one strongly connected component of rules, by tabling. A call with its bound arguments is a subgoal, and
// only the subgoals that are called are worked on. Each is worked on once, and its answers are kept. A recursive call
// leaves its rows waiting, and each answer meets each waiting row once. That is semi-naive evaluation, from queues and
// not from the call stack, so it can pause after any batch.
import { type Branch, type CallStep, NONE, type Procedure, type Step } from '../../plan/plan.js'
import { Chains, type Columns, enlarged, Table } from '../../values/table.js'
import { Batch } from '../runtime/batch.js'
import { type Operator, Pipeline, Transform } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import { tallyOf } from '../runtime/tally.js'
import { ChainJoin, type RowsBySubgoal } from './chain-join.js'

export type BuildSteps = (steps: readonly Step[]) => Operator[]

/** Tail calls are given up when each target has this many, beyond this many for each answer that they have found. */
const MOST_CALLS_PER_TARGET = 8
const MOST_CALLS_PER_ANSWER = 32
const FIRST_REVIEW = 1024

/** One call of `step` ends after about this much work. */
const WORK_PER_STEP = 1024

/** Takes the rows of a growing table to a part of a body, each once. */
interface Feed {
  readonly table: Table
  /** How many rows it has taken. */
  done: number
  /** Starts the work on some more, and returns the operator that does it, unless there is none to do. */
  start(from: number, count: number): Operator | undefined
}

/** One procedure's part in a run. */
export interface SubgoalTable {
  readonly procedure: Procedure
  /** Each row is the number of a subgoal and its values. Procedures with as many free parameters share them. */
  readonly answers: RowsBySubgoal
  /** The distinct arguments of its calls. */
  readonly subgoals: Table
  /** The number of each subgoal within the component. */
  numbers: Int32Array
  /** Each row is the arguments of a tail call, and the subgoal to which its answers go. */
  readonly tailCalls: Table
  /** The number of tail calls at which their worth is next reviewed. It is 0 once they have been given up. */
  nextReview: number
}

/** An operator that ends a pipeline. */
class Sink extends Transform {
  constructor(private readonly take: (batch: Batch) => void) {
    super()
  }

  protected apply(batch: Batch): void {
    this.take(batch)
    batch.size = 0
  }
}

export class Solver {
  /** The subgoals below this number have all their answers. */
  settled = 0
  private subgoalCount = 0
  private restarts: number
  private readonly tables = new Map<Procedure, SubgoalTable>()
  /** The feeds take turns. Each takes only what was there when its turn began, so an endless recursion starves no other. */
  private readonly feeds: Feed[] = []
  private turn = 0
  private turnEnd = 0
  private current: Operator | undefined = undefined
  /** All that a run fills. */
  private readonly sets: RowsBySubgoal[] = []
  private readonly pipelines: Operator[] = []
  private readonly batch: Batch
  /** The subgoal that each row of a recursive call is for. */
  private readonly called: Float64Array

  constructor(
    private readonly run: Run,
    private readonly build: BuildSteps,
  ) {
    this.restarts = run.restarts
    this.batch = new Batch(run)
    this.called = run.arena.doubles(run.batchSize)
  }

  /** Each call of its rules resets it, and the first is enough. */
  reset(): void {
    const { subgoalCount } = this
    if (this.restarts === this.run.restarts) return
    this.restarts = this.run.restarts
    this.settled = this.subgoalCount = this.turn = this.turnEnd = 0
    this.current = undefined
    for (const { table, chains } of this.sets) {
      if (table.size) chains.clear(subgoalCount)
      table.clear()
    }
    for (const table of this.tables.values()) {
      table.subgoals.clear()
      table.tailCalls.clear()
      table.nextReview = FIRST_REVIEW
    }
    for (const feed of this.feeds) feed.done = 0
    for (const pipeline of this.pipelines) pipeline.reset()
  }

  tableOf(procedure: Procedure): SubgoalTable {
    const known = this.tables.get(procedure)
    if (known) return known
    const { arena } = this.run
    const bound = procedure.isBound.filter(Boolean).length
    const width = procedure.isBound.length - bound + 1
    const shared = [...this.tables.values()].find(({ answers }) => answers.table.width === width)?.answers
    const table = {
      procedure,
      answers: shared ?? this.newSet(width),
      subgoals: new Table(bound, arena),
      numbers: arena.ints(0),
      tailCalls: new Table(bound + 1, arena),
      nextReview: FIRST_REVIEW,
    }
    this.tables.set(procedure, table)
    for (const body of procedure.bodies) this.addBody(table, body)
    return table
  }

  /** Writes the number of each row's subgoal. One that is new joins the queue. */
  call(table: SubgoalTable, args: Columns, count: number, numbers: Int32Array): void {
    const { subgoals } = table
    const before = subgoals.size
    subgoals.addAll(args, count, numbers)
    table.numbers = enlarged(this.run.arena, table.numbers, subgoals.size)
    for (let row = before; row < subgoals.size; row++) table.numbers[row] = this.subgoalCount++
    for (let i = 0; i < count; i++) numbers[i] = table.numbers[numbers[i]]
  }

  /** Does a bounded amount of work. Returns false if there was none left, and every subgoal is then settled. */
  step(): boolean {
    const { budget, mayStopEarly } = this.run
    for (const end = budget.work + WORK_PER_STEP; budget.work < end; ) {
      if (!this.current?.next() && !this.startNext()) {
        this.settled = this.subgoalCount
        return false
      }
      budget.spend(8)
      if (budget.mustYield || mayStopEarly) break
    }
    return true
  }

  /** Starts the work on the next batch of some feed. Returns false if none has any rows left. */
  private startNext(): boolean {
    const { feeds } = this
    this.current = undefined
    for (let idle = 0; feeds[this.turn].done >= this.turnEnd; idle++) {
      if (idle === feeds.length) return false
      this.turn = this.turn + 1 < feeds.length ? this.turn + 1 : 0
      this.turnEnd = feeds[this.turn].table.size
    }
    const feed = feeds[this.turn]
    const count = Math.min(this.turnEnd - feed.done, this.run.batchSize)
    this.run.budget.spend(count)
    this.batch.size = count
    this.current = feed.start(feed.done, count)
    this.current?.open(this.batch)
    feed.done += count
    return true
  }

  private newSet(width: number): RowsBySubgoal {
    const { arena } = this.run
    const set = { table: new Table(width, arena), chains: new Chains(arena) }
    this.sets.push(set)
    return set
  }

  /** Adds the feeds that run a body for each subgoal and each tail call. It is built when it is first needed. */
  private addBody(table: SubgoalTable, body: Branch): void {
    const { batch } = this
    const { bound, origin } = body
    let pipeline: Operator | undefined
    for (const calls of [table.subgoals, table.tailCalls]) {
      const start: Feed['start'] = (from, count) => {
        const origins = batch.column(origin)
        for (let k = 0; k < bound.length; k++) calls.read(k, from, count, batch.column(bound[k]))
        if (calls === table.tailCalls) calls.read(bound.length, from, count, origins)
        else for (let row = 0; row < count; row++) origins[row] = table.numbers[from + row]
        if (!pipeline) {
          pipeline = this.pipelineOf(table, body, 0)
          this.pipelines.push(pipeline)
        }
        return pipeline
      }
      this.feeds.push({ table: calls, done: 0, start })
    }
  }

  /**
   * Adds the feeds that join the answers of a recursive call with the rows that wait for them, and pass the result to the
   * rest of the body. The new rows of each side meet the rows that the other side has already taken.
   */
  private addJoin(step: CallStep, answers: RowsBySubgoal, waiting: RowsBySubgoal, rest: readonly Operator[]): void {
    const { batch, run } = this
    const sides = [
      { own: answers, slots: step.binds },
      { own: waiting, slots: step.carried },
    ]
    const feeds = sides.map(({ own: { table }, slots }, side): Feed => {
      const other = sides[1 - side]
      const join = new ChainJoin(run, other.own, [NONE, ...other.slots], slots)
      const pipeline = new Pipeline([join, ...rest])
      this.pipelines.push(pipeline)
      const start: Feed['start'] = (from, count) => {
        join.to = feeds[1 - side].done
        if (join.to === 0) return undefined
        for (let i = 0; i < count; i++) join.subgoals[i] = table.cells[(from + i) * table.width]
        for (let k = 0; k < slots.length; k++) table.read(k + 1, from, count, batch.column(slots[k]))
        return pipeline
      }
      return { table, done: 0, start }
    })
    this.feeds.push(...feeds)
  }

  /** Builds the steps of a body from `start` up to its next recursive call, or else up to its answers. */
  private pipelineOf(table: SubgoalTable, body: Branch, start: number): Operator {
    const { run } = this
    const { steps, origin, free } = body
    const at = steps.findIndex((step, i) => i >= start && isRecursiveCall(step))
    if (at < 0) {
      const slots = [origin, ...free]
      const sink = new Sink((batch) => this.add(table.answers, batch.readAll(slots), batch.size))
      return new Pipeline([...this.build(steps.slice(start)), sink])
    }
    const step = steps[at] as CallStep
    const callee = this.tableOf(step.procedure)
    const waiting = this.newSet(step.carried.length + 1)
    this.addJoin(step, callee.answers, waiting, [...tallyOf(run, step), this.pipelineOf(table, body, at + 1)])
    const sink = new Sink((batch) => {
      if (step.method === 'tail' && callee.nextReview > 0) this.makeTailCalls(callee, step, origin, batch)
      if (batch.size > 0) this.wait(callee, step, waiting, batch)
    })
    return new Pipeline([...this.build(steps.slice(start, at)), sink])
  }

  private add({ table, chains }: RowsBySubgoal, columns: Columns, count: number): void {
    const { selection, budget } = this.run
    const first = table.size
    const added = table.addNew(columns, count, selection)
    for (let i = 0; i < added; i++) chains.add(columns[0][selection[i]] | 0, first + i)
    budget.spend(count * 2)
  }

  private wait(callee: SubgoalTable, step: CallStep, waiting: RowsBySubgoal, batch: Batch): void {
    const { selection } = this.run
    this.call(callee, batch.readAll(step.args), batch.size, selection)
    for (let i = 0; i < batch.size; i++) this.called[i] = selection[i]
    const columns = [this.called]
    for (let k = 0; k < step.carried.length; k++) columns.push(batch.read(step.carried[k]))
    this.add(waiting, columns, batch.size)
  }

  /**
   * A tail call's answers go straight to the caller's subgoal, so following a chain keeps each answer once, and not once
   * for each link before it. The rows whose subgoal is settled stay in the batch, since its answers can just be read.
   */
  private makeTailCalls(callee: SubgoalTable, step: CallStep, origin: number, batch: Batch): void {
    const { selection } = this.run
    const { subgoals, tailCalls, numbers } = callee
    const columns = batch.readAll(step.args)
    columns.push(batch.read(origin))
    const row: number[] = []
    let count = 0
    if (this.settled === 0) tailCalls.addAll(columns, batch.size, selection)
    for (let i = 0; this.settled > 0 && i < batch.size; i++) {
      const known = subgoals.find(columns, i)
      if (known >= 0 && numbers[known] < this.settled) selection[count++] = i
      else {
        for (let k = 0; k < columns.length; k++) row[k] = columns[k][i]
        tailCalls.addRow(row)
      }
    }
    this.run.budget.spend(batch.size * 2)
    if (count === 0) batch.size = 0
    else
      batch.keep(
        selection,
        count,
        [...new Set([...step.args, origin])].filter((slot) => !this.run.isScalar(slot)),
      )
    if (tailCalls.size >= callee.nextReview) this.reviewTailCalls(callee)
  }

  /** Tail calls lose when many subgoals tread the same ground and find little. */
  private reviewTailCalls(callee: SubgoalTable): void {
    const table = callee.tailCalls
    const excess = table.size - MOST_CALLS_PER_ANSWER * callee.answers.table.size
    callee.nextReview = table.size * 2
    if (excess <= 0 || this.subgoalCount <= MOST_CALLS_PER_TARGET) return
    const targets = new Table(table.width - 1, this.run.arena, false)
    for (
      let at = 0;
      at < table.size * table.width && targets.size * MOST_CALLS_PER_TARGET < excess;
      at += table.width
    ) {
      targets.addRow([...table.cells.subarray(at, at + targets.width)])
    }
    if (targets.size * MOST_CALLS_PER_TARGET < excess) callee.nextReview = 0
  }
}

function isRecursiveCall(step: Step): boolean {
  return step.kind === 'call' && (step.method === 'recursive' || step.method === 'tail')
}
