// Completes a plan with the steps that follow the joins: removing repeats, aggregating and sorting.
import { type Column, type Program, type Variable, variablesIn } from '../resolve/program.js'
import { closureOf, isDistinctIn, minimalKey } from './functional-dependencies.js'
import type { Liveness } from './liveness.js'
import { type AggregateStep, FEW_ROWS, NONE, type Plan, type SortStep, type Step, stepBase } from './plan.js'
import { type Choice, StepBuilder, type StepContext } from './steps.js'

/** Returns the name of an aggregate that keeps a running result. */
export function runningName({ aggregate }: Column): string | undefined {
  return typeof aggregate?.callee === 'object' && aggregate.args.length === 0 ? aggregate.callee.running : undefined
}

/** Whether the result is the same however often a row comes. */
function ignoresRepeats({ isGrouped, columns }: Program): boolean {
  const isIdempotent = (column: Column): boolean => /^(min|max|count-distinct)$/.test(runningName(column) ?? '')
  return isGrouped && columns.every((column) => !column.aggregate || isIdempotent(column))
}

/** Whether every aggregate can take one row with a weight in place of many equal rows. */
function takesWeights({ isGrouped, columns, appearances }: Program): boolean {
  return isGrouped && appearances.size === 0 && columns.every((column) => !column.aggregate || runningName(column))
}

function variablesRead({ columns }: Program): Variable[] {
  return columns.filter((column) => runningName(column) !== 'count').map(({ variable }) => variable)
}

/** Returns the variables whose values are likely to be needed after the joins, whatever their order. */
export function likelyNeeded(program: Program): readonly Variable[] {
  if (ignoresRepeats(program)) return variablesRead(program)
  if (!takesWeights(program)) return program.kept
  const { known } = closureOf(program.goals, program.kept)
  const uses = program.goals.flatMap(variablesIn).filter((variable) => !variable.isScalar && !known.has(variable))
  return new Set(uses).size === uses.length ? variablesRead(program) : program.kept
}

export interface Finish {
  readonly program: Program
  readonly liveness: Liveness
  readonly newSlot: () => number
  readonly isOrdered: boolean
  readonly wanted: number
  readonly cutoff: StepContext['cutoff']
}

export function finishPlan(
  choices: readonly Choice[],
  { program, liveness, newSlot, isOrdered, wanted, cutoff }: Finish,
): Plan {
  const { appearances, columns, isGrouped, query } = program
  const isIdempotent = ignoresRepeats(program)
  const kept = isIdempotent ? variablesRead(program) : program.kept
  const joinSteps = (merging: StepContext['merging']): [StepBuilder, Step[]] => {
    const builder = new StepBuilder(choices, [], kept, { newSlot, merging, cutoff })
    return [builder, builder.build()]
  }
  let [builder, steps] = joinSteps({ kind: 'distinct', needed: kept })
  const isDistinct = appearances.size === 0 && isDistinctIn(builder.visible, kept)
  const weight = isDistinct && !isIdempotent && takesWeights(program) ? newSlot() : NONE
  if (weight !== NONE) [builder, steps] = joinSteps({ kind: 'pre-aggregate', needed: variablesRead(program) })

  const rows = choices.at(-1)?.rows ?? 1
  const keyOf = (variables: readonly Variable[]): number[] =>
    (appearances.size ? variables : minimalKey(builder.visible, variables)).map((x) => appearances.get(x) ?? x.slot)
  const joinCount = steps.length
  for (const [variable, slot] of appearances) steps.push({ kind: 'appearance', ...stepBase('', rows), variable, slot })
  const isTopFew = query.order.length > 0 && wanted <= FEW_ROWS && !isGrouped && !query.with.length && !appearances.size
  if (!isDistinct && !isIdempotent && !isTopFew) {
    steps.push({ kind: 'distinct', ...stepBase(namesOf(kept), rows), keys: keyOf(kept), need: 'required' })
  }
  const outputs = columns.map(({ variable, aggregate }) => (aggregate ? newSlot() : variable.slot))
  if (isGrouped)
    steps.push({ ...aggregateStep(program, keyOf, outputs, rows, builder.multipliers > 1), endsScan: isOrdered })
  if (query.order.length)
    steps.push(sortStep(program, outputs, Math.min(wanted, steps.at(-1)?.rows ?? 1), isTopFew && !isDistinct))
  const { live, compared } = liveness.annotate(steps.slice(joinCount), outputs, [], weight)
  // Rows that differ only in a variable that nothing reads are still separate rows, unless weights count them.
  const separating =
    isDistinct && weight === NONE && (isGrouped ? !isIdempotent : query.with.length > 0) ? keyOf(kept) : []
  liveness.annotate(steps.slice(0, joinCount), [...live, ...separating], compared, weight)
  const key = steps.map((step) => `${step.kind}${step.text}${step.kind === 'pattern' && step.isWide}`).join()
  return { steps, outputs, weight, isOrdered, columnCount: liveness.columnCount, key: `${isOrdered} ${key}` }
}

function namesOf(variables: readonly Variable[]): string {
  return variables.map(({ name }) => name).join(' ')
}

function aggregateStep(
  { columns }: Program,
  keyOf: (variables: readonly Variable[]) => number[],
  outputs: readonly number[],
  rows: number,
  isProduct: boolean,
): Omit<AggregateStep, 'endsScan'> {
  const groupedBy = [...new Set(columns.filter(({ aggregate }) => !aggregate).map(({ variable }) => variable))]
  const keys = keyOf(groupedBy)
  const dependents = groupedBy.filter(({ slot, isScalar }) => !isScalar && !keys.includes(slot)).map(({ slot }) => slot)
  const aggregates = columns.flatMap((column, i) => {
    const input = runningName(column) === 'count' ? NONE : column.variable.slot
    return column.aggregate ? [{ column, input, output: outputs[i] }] : []
  })
  const text = columns.map(({ element }) => element.text).join(' ')
  return { kind: 'aggregate', ...stepBase(text, keys.length ? rows : 1), keys, dependents, aggregates, isProduct }
}

/** Ties go by the other elements of `:find`, so that the pages of a result fit together whatever plan found each. */
function sortStep({ query }: Program, outputs: readonly number[], rows: number, isDistinct: boolean): SortStep {
  const all = [
    ...query.order.map(({ column, descending }) => ({ slot: outputs[column], descending })),
    ...outputs.map((slot) => ({ slot, descending: false })),
  ]
  const keys = all.filter(({ slot }, i) => all.findIndex((key) => key.slot === slot) === i)
  const text = query.order.map(({ column, descending }) => query.find[column].text + (descending ? ' :desc' : ''))
  return { kind: 'sort', ...stepBase(text.join(' '), rows), keys, isDistinct }
}
