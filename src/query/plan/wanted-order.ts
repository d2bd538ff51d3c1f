import type { Program, Variable } from '../resolve/program.js'
import type { Direction } from './plan.js'
import { runningName } from './result-steps.js'
import type { StepContext } from './steps.js'

/** Only the first few rows in the order of one variable matter, so a scan in that order may stop early. */
export interface WantedOrder {
  readonly variable: Variable
  readonly direction: Direction
  readonly rows: number
  /** Set for a top-k, by which a plan in any other order may drop rows. */
  readonly cutoff: StepContext['cutoff']
}

/** That is so for `:order-by` with a limit, and for a query that finds nothing but the `min` or `max` of one variable. */
export function wantedOrder(program: Program, wanted: number): WantedOrder | undefined {
  const order = program.isGrouped ? orderOfExtremes(program) : orderOfTopK(program, wanted)
  return order && !program.appearances.has(order.variable) ? order : undefined
}

function orderOfTopK({ query, columns }: Program, wanted: number): WantedOrder | undefined {
  if (wanted === Infinity || query.order.length === 0) return undefined
  const [{ column, descending }] = query.order
  const { variable } = columns[column]
  return {
    variable,
    direction: descending ? 'descending' : 'ascending',
    rows: wanted,
    cutoff: { variable, descending },
  }
}

function orderOfExtremes({ columns }: Program): WantedOrder | undefined {
  const [{ variable }] = columns
  const names = new Set(columns.map((column) => (column.variable === variable ? runningName(column) : undefined)))
  if (![...names].every((name) => name === 'min' || name === 'max')) return undefined
  const direction = names.size === 2 ? 'two-ended' : names.has('min') ? 'ascending' : 'descending'
  return { variable, direction, rows: names.size, cutoff: undefined }
}
