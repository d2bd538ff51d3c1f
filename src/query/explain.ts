// A plan as text, with the rows that were expected and those that came.
import { abridged } from '../../model/abridged.js'
import { counted } from '../../model/counted.js'
import type { Run } from './execute/runtime/run.js'
import { returnsRows } from './parse/syntax.js'
import { type Branch, isSkipScan, type JoinMode, type Plan, type Procedure, type Step } from './plan/plan.js'
import { isSearch } from './plan/text-search.js'

type Line = [step: string, operator: string, estimated: string, actual: string]

const STEP_WIDTH = 72
const MODES: Record<JoinMode, string> = { each: '', exists: 'semi-join: ', absent: 'anti-join: ', count: 'count: ' }
const CALLS = { union: 'union', tabled: 'tabled rule', recursive: 'recursive call', tail: 'tail call' }

/** The run must have kept tallies. */
export function describePlan(run: Run, plan: Plan, result: unknown): string {
  const procedures = new Set<Procedure>()
  const lines: Line[] = [['step', 'operator', 'estimated rows', 'actual rows']]
  // Estimates come from the trees, so they would count what a filter hides.
  const isFiltered = run.views.some((view) => view?.filter)

  function addSteps(steps: readonly Step[], indent: string): void {
    for (const step of steps) {
      if (step.kind === 'appearance' || ('goal' in step && step.goal.kind === 'conversion')) continue
      const tally = run.tally(step)
      const operator = operatorOf(run, step, [...(tally?.methods ?? [])].join(', then '))
      lines.push([indent + step.text, operator, isFiltered ? '?' : figure(step.rows), figure(tally?.rows ?? 0)])
      if (step.kind === 'semi-join') addBranches(step.branches, `${indent}  `)
      if (step.kind === 'call' && step.method === 'union') addBranches(step.procedure.bodies, `${indent}  `)
      else if (step.kind === 'call') procedures.add(step.procedure)
    }
  }

  function addBranches(branches: readonly Branch[], indent: string): void {
    for (const { text, steps } of branches) {
      if (text) lines.push([indent + text, '', '', ''])
      addSteps(steps, text ? `${indent}  ` : indent)
    }
  }

  addSteps(plan.steps, '')
  for (const { predicate, isBound, bodies } of procedures) {
    const args = predicate.bodies[0].params.filter((_, i) => isBound[i]).map(({ name }) => name)
    const title = `rule ${predicate.name}, given ${args.join(' ') || 'nothing'}`
    lines.push(['', '', '', ''], [title, '', 'for one call', 'for all calls'])
    addBranches(bodies, '  ')
  }
  const size = returnsRows(run.program.query) ? (result as unknown[]).length : Number(result !== null)
  return `${tabulated(lines)}\n\nresult: ${counted(size, 'row')}`
}

/** `methods` are those that the step chose as it ran. */
function operatorOf(run: Run, step: Step, methods: string): string {
  switch (step.kind) {
    case 'pattern':
      if (step.goal.isEmpty) return 'no such attribute'
      if (isSkipScan(step)) return 'skip scan on AVET'
      return step.direction ? `${step.direction} scan on AVET` : MODES[step.mode] + (methods || 'not reached')
    case 'intersection':
      return MODES[step.mode] + (methods || 'not reached')
    case 'relation':
      if (isSearch(step.goal)) return MODES[step.mode] + (step.goal.inputs.length > 3 ? 'text filter' : 'text search')
      return MODES[step.mode] + (step.keys.some((slot) => slot >= 0) ? 'hash join' : 'nested loop')
    case 'function':
      return step.binds.length ? 'function' : 'filter'
    case 'equal':
      return 'filter'
    case 'copy':
      return 'join key'
    case 'semi-join':
      return step.isNegated ? 'anti-join' : 'semi-join'
    case 'call':
      return CALLS[step.method]
    case 'cutoff':
      return 'top-k cutoff'
    case 'sort':
      return run.wanted < Infinity ? 'top-k' : 'sort'
    default:
      return step.kind
  }
}

function figure(rows: number): string {
  return rows < 1e15
    ? Math.ceil(rows - 1e-9)
        .toLocaleString('en')
        .replace('-', '')
    : rows.toExponential(0)
}

function tabulated(lines: Line[]): string {
  const cells = lines.map(([step, ...rest]) => [abridged(step, STEP_WIDTH), ...rest])
  const widths = cells[0].map((_, i) => cells.reduce((most, line) => Math.max(most, line[i].length), 0))
  const padded = (cell: string, i: number): string => (i < 2 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))
  return cells.map((line) => line.map(padded).join('  ').trimEnd()).join('\n')
}
