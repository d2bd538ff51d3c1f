import { type JoinMode, NONE, type Slots } from '../../plan/plan.js'
import { Chains, type Columns, Table } from '../../values/table.js'
import type { Batch } from '../runtime/batch.js'
import { FanOut, type Matches } from '../runtime/operator.js'
import type { Run } from '../runtime/run.js'
import type { JoinOutput } from './index-join.js'

/** The build side of a hash join: a table, which may depend on some arguments. */
export interface Relation {
  readonly args: Slots
  /** Returns the table for row `i` of the arguments. If it returns undefined, it is to be called again with the same. */
  load(args: Columns, i: number): Table | undefined
  /** Only a relation that may serve another run has it. */
  reset?(): void
}

/** For each column of the table, the slot that it must equal, and the slot that it binds. */
export interface TableAccess extends JoinOutput {
  readonly keys: Slots
  readonly binds: Slots
}

const WORK_PER_CALL = 2 ** 14
const NOT_STARTED = -2

/** A hash index on some columns of a table. It is built a batch at a time. */
class HashIndex {
  readonly keys: Table
  readonly chains: Chains
  /** How many of the table's rows it covers. */
  size = 0
  private readonly buffers: Float64Array[]

  constructor(
    private readonly run: Run,
    private readonly columns: readonly number[],
  ) {
    this.keys = new Table(columns.length, run.arena, false)
    this.chains = new Chains(run.arena)
    this.buffers = columns.map(() => run.arena.doubles(run.batchSize))
  }

  extend(table: Table): void {
    const { batchSize, selection, budget } = this.run
    const count = Math.min(batchSize, table.size - this.size)
    for (const [k, column] of this.columns.entries()) table.read(column, this.size, count, this.buffers[k])
    this.keys.addAll(this.buffers, count, selection)
    for (let i = 0; i < count; i++) this.chains.add(selection[i], this.size++)
    budget.spend(count * 4)
  }

  clear(): void {
    this.chains.clear(this.keys.size)
    this.keys.clear()
    this.size = 0
  }
}

/** Joins each row with the rows of a relation. The relation is loaded again only when its arguments change. */
export class HashJoin extends FanOut {
  private readonly mode: JoinMode
  private readonly index: HashIndex | undefined
  private readonly keySlots: Slots
  private table: Table | undefined = undefined
  private readonly lastArgs: number[] = []
  private args: Columns = []
  private keys: Columns = []
  /** The next row of the table for the present input row, or -1 if there is none. */
  private position = NOT_STARTED

  constructor(
    run: Run,
    private readonly relation: Relation,
    private readonly access: TableAccess,
    matches: Matches | undefined,
  ) {
    super(run, access.carried, matches, access.mode === 'count' ? access.weight : NONE)
    const keyColumns = [...access.keys.keys()].filter((column) => access.keys[column] !== NONE)
    this.mode = access.mode
    this.keySlots = keyColumns.map((column) => access.keys[column])
    this.index = keyColumns.length ? new HashIndex(run, keyColumns) : undefined
  }

  override reset(): void {
    super.reset()
    this.table = undefined
    this.relation.reset?.()
  }

  override open(input: Batch): void {
    super.open(input)
    this.args = input.readAll(this.relation.args)
    this.keys = input.readAll(this.keySlots)
  }

  protected leaveRow(): void {
    this.position = NOT_STARTED
  }

  protected fill(capacity: number): number {
    const { input, index, mode, parents, counts } = this
    const { budget } = this.run
    const end = budget.work + WORK_PER_CALL
    let count = 0
    while (this.row < input.size && count < capacity && budget.work < end) {
      const table = this.tableFor(this.row)
      if (!table) break
      let at = this.position
      if (at === NOT_STARTED)
        at = index ? index.chains.latest(index.keys.find(this.keys, this.row)) : table.size ? 0 : -1
      if (mode === 'each') {
        for (; at >= 0 && count < capacity; at = this.after(at, table)) {
          this.write(table, at, count)
          parents[count++] = this.row
        }
        this.position = at
        if (at >= 0) break
      } else if (at >= 0 !== (mode === 'absent')) {
        if (counts) counts[count] = this.countFrom(at, table)
        parents[count++] = this.row
      }
      this.row++
      this.position = NOT_STARTED
      budget.spend(2)
      if (budget.mustYield) break
    }
    return count
  }

  private after(at: number, table: Table): number {
    return this.index ? this.index.chains.before(at) : at + 1 < table.size ? at + 1 : -1
  }

  private countFrom(first: number, table: Table): number {
    if (!this.index) return table.size
    let count = 0
    for (let at = first; at >= 0; at = this.after(at, table)) count++
    this.run.budget.spend(count)
    return count
  }

  private write({ cells, width }: Table, at: number, row: number): void {
    const { binds } = this.access
    for (let k = 0; k < width; k++) if (binds[k] !== NONE) this.output.column(binds[k])[row] = cells[at * width + k]
  }

  /** Returns undefined while the table is still being loaded or indexed. */
  private tableFor(row: number): Table | undefined {
    const { args, lastArgs, index } = this
    for (let k = 0; k < args.length; k++) {
      if (lastArgs[k] !== args[k][row]) this.table = undefined
      lastArgs[k] = args[k][row]
    }
    if (!this.table) {
      index?.clear()
      this.table = this.relation.load(args, row)
    }
    if (!this.table || !index || index.size === this.table.size) return this.table
    index.extend(this.table)
    return index.size === this.table.size ? this.table : undefined
  }
}
