// Walks steps backwards to find which slots each must pass on. A slot that nothing reads is never filled, a join that
// then binds nothing only tests or counts its matches, and a value whose term nothing compares is not interned.

import type { Variable } from '../resolve/program.js'
import { endsOf } from './bounds.js'
import { type Branch, NONE, type PatternStep, type Slots, type Step } from './plan.js'

/** What a step reads: slots whose values it uses, and slots whose terms it compares or hashes. */
interface Uses {
  readonly reads?: Slots
  readonly compares?: Slots
  readonly binds?: Slots
}

const slotsOf = (variables: readonly (Variable | undefined)[]): number[] => variables.map((x) => x?.slot ?? NONE)

export class Liveness {
  /** How many columns the steps so far pass on, in all. */
  columnCount = 0

  constructor(private readonly scalars: ReadonlySet<number>) {}

  /**
   * `outputs` are read after the last step, and `compared` are those of them whose terms are compared. Returns the same
   * two for whatever comes before the steps.
   */
  annotate(steps: readonly Step[], outputs: Slots, compared: Slots, weight = NONE): { live: Slots; compared: Slots } {
    let live = this.varying(outputs)
    const interned = new Set(compared)
    for (const step of steps.toReversed()) {
      const { reads = [], compares = [], binds = [] } = this.usesOf(step, live, interned, weight)
      step.live = live
      step.carried = live.filter((slot) => !binds.includes(slot))
      this.columnCount += live.length
      for (const slot of compares) interned.add(slot)
      live = this.varying([...step.carried, ...reads, ...compares])
    }
    return { live, compared: [...interned] }
  }

  annotateBranch({ steps, origin, free }: Branch): void {
    this.annotate(steps, [origin, ...free], free)
  }

  private varying(slots: Slots): number[] {
    return [...new Set(slots)].filter((slot) => slot !== NONE && !this.scalars.has(slot))
  }

  private usesOf(step: Step, live: Slots, interned: ReadonlySet<number>, weight: number): Uses {
    switch (step.kind) {
      case 'pattern':
      case 'relation': {
        step.binds = step.binds.map((slot) => (live.includes(slot) ? slot : NONE))
        if (step.mode === 'each' && step.binds.every((slot) => slot === NONE)) {
          step.mode = live.includes(weight) && !(step.kind === 'pattern' && step.isSingle) ? 'count' : 'exists'
        }
        if (step.kind === 'relation')
          return { compares: [...step.keys, ...slotsOf(step.goal.inputs)], binds: step.binds }
        step.interns = interned.has(step.binds[2])
        return { reads: rangeSlots(step), compares: step.keys, binds: step.binds }
      }
      case 'intersection':
        // The patterns also run one after another, where their columns are not at hand.
        this.annotate(step.patterns, live, [], weight)
        if (live.includes(weight) && !live.includes(step.slot)) step.mode = 'count'
        return {
          compares: step.patterns.flatMap(({ keys }) => keys).filter((slot) => slot !== step.slot),
          binds: [step.slot],
        }
      case 'function':
        step.interns = step.binds.some((slot) => interned.has(slot))
        return { reads: slotsOf(step.goal.inputs), binds: step.binds }
      case 'equal':
        return { compares: step.slots }
      case 'copy':
        return { compares: [step.slots[0]], binds: [step.slots[1]] }
      case 'appearance':
        return { compares: [step.variable.slot], binds: [step.slot] }
      case 'semi-join':
        // A branch that has a text is the body of a rule, which was annotated when it was planned.
        for (const branch of step.branches) if (branch.text === '') this.annotateBranch(branch)
        return { compares: step.args }
      case 'call':
        // A row that waits for a recursive call is kept in a set.
        return {
          compares: [
            ...step.args,
            ...(step.method === 'recursive' ? live.filter((slot) => !step.binds.includes(slot)) : []),
          ],
          binds: step.binds,
        }
      case 'distinct':
      case 'pre-aggregate':
        if (step.need !== 'required') step.keys = live.filter((slot) => slot !== weight)
        return { compares: step.keys }
      case 'cutoff':
        return { reads: [step.key.slot] }
      case 'aggregate': {
        const inputs = step.aggregates.map(({ input }) => input)
        const counted = step.aggregates.filter(({ column }) => isDistinctCount(column.aggregate?.callee))
        return {
          reads: [...step.dependents, ...inputs, weight],
          compares: [...step.keys, ...counted.map(({ input }) => input)],
          binds: step.aggregates.map(({ output }) => output),
        }
      }
      default:
        return {}
    }
  }
}

function isDistinctCount(callee: unknown): boolean {
  return (callee as { running?: string }).running === 'count-distinct'
}

/** Returns the slots that decide which range of an index a pattern reads. */
export function rangeSlots({ bounds, composite }: PatternStep): number[] {
  return slotsOf([...(bounds ? endsOf(bounds) : []), ...(composite?.parts ?? [])])
}
