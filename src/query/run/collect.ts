// Runs a plan, and gathers its rows into a set or into groups.
import type { Value } from '../../../model/values.js'
import type { Plan } from '../plan/plan.js'
import type { Column, Variable } from '../resolve/program.js'
import { accumulatorOf } from './accumulators.js'
import { pipeline } from './pipeline.js'
import type { Operator, Run } from './run.js'
import { Table } from './table.js'

/** The rows of a result, in no order, before they are presented. */
export interface Found {
  readonly size: number
  /** For each element of `:find`, its value in a row. */
  readonly columns: readonly ((row: number) => Value)[]
}

function slotsOf(variables: readonly Variable[]): number[] {
  return variables.map(({ slot }) => slot)
}

function columnOf({ terms }: Run, table: Table, place: number): (row: number) => Value {
  const { cells, width } = table
  return (row) => terms.value(cells[row * width + place])
}

/** Stops once it has the first `wanted` rows, if the order of the rows shows that. */
export function collectRows(run: Run, plan: Plan, wanted: number): Found {
  const { frame, program, budget } = run
  const { kept, columns, query } = program
  const slots = slotsOf(kept)
  const table = new Table(slots.length, budget)
  const placeOf = (column: number): number => kept.indexOf(columns[column].variable)
  const keep = (): void => void (plan.isDistinct ? table.append(frame, slots) : table.add(frame, slots))
  let reader: Operator
  if (plan.isOrdered) {
    // Rows that tie with the last one wanted may yet sort before it.
    const place = placeOf(query.order[0].column)
    reader = () => {
      if (table.size >= wanted && frame[slots[place]] !== table.cells[(table.size - 1) * table.width + place])
        return true
      keep()
      return false
    }
  } else {
    const enough = query.order.length ? Infinity : wanted
    reader = () => {
      keep()
      return table.size >= enough
    }
  }
  pipeline(run, plan.steps, reader)()
  return { size: table.size, columns: columns.map((_, column) => columnOf(run, table, placeOf(column))) }
}

/** Whether an aggregate gives the same however often a row comes. */
function ignoresRepeats({ aggregate }: Column): boolean {
  if (!aggregate) return true
  const name = typeof aggregate.callee === 'object' && aggregate.args.length === 0 && aggregate.callee.running
  return name === 'min' || name === 'max' || name === 'count-distinct'
}

export function collectGroups(run: Run, plan: Plan, presenters: readonly ((value: Value) => unknown)[]): Found {
  const { frame, program, budget } = run
  const { columns } = program
  const keys = [...new Set(columns.filter(({ aggregate }) => !aggregate).map(({ variable }) => variable))]
  const [keySlots, keptSlots] = [keys, program.kept].map(slotsOf)
  const groups = new Table(keys.length, budget)
  const seen = plan.isDistinct || columns.every(ignoresRepeats) ? undefined : new Table(keptSlots.length, budget)
  const accumulators = columns.map((column, i) => column.aggregate && accumulatorOf(run, column, presenters[i]))
  const active = accumulators.filter((accumulator) => accumulator !== undefined)
  let count = 0
  pipeline(run, plan.steps, () => {
    if (seen && !seen.add(frame, keptSlots)) return false
    // The rows are not held, but a product of clauses that outgrows maxRows is a runaway all the same.
    if (plan.isProduct) budget.checkRows(++count)
    const group = groups.size === 1 && keySlots.length === 0 ? 0 : groups.rowFor(frame, keySlots)
    for (let i = 0; i < active.length; i++) active[i].add(group)
    return false
  })()
  const results = accumulators.map((): unknown[] => [])
  const complete: number[] = []
  for (let group = 0; group < groups.size; group++) {
    budget.spend(active.length)
    let isComplete = true
    for (let i = 0; i < accumulators.length; i++) {
      if (!accumulators[i]) continue
      results[i].push(accumulators[i]?.result(group))
      isComplete &&= results[i][group] !== undefined
    }
    if (isComplete) complete.push(group)
  }
  return {
    size: complete.length,
    columns: columns.map(({ aggregate, variable }, i) => {
      const key = columnOf(run, groups, keys.indexOf(variable))
      return aggregate ? (row) => results[i][complete[row]] as Value : (row) => key(complete[row])
    }),
  }
}
