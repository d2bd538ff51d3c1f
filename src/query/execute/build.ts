// Makes the operator for each step of a plan.
import { isSkipScan, NONE, type Step } from '../plan/plan.js'
import type { Predicate } from '../resolve/program.js'
import { HashAggregate } from './operators/aggregate.js'
import { type BuildBranch, SemiJoin, Union } from './operators/branches.js'
import { Appearance, ComparisonFilter, Cutoff, SlotPair } from './operators/filters.js'
import { FunctionCall, FunctionRelation } from './operators/function-call.js'
import { HashJoin } from './operators/hash-join.js'
import { Intersection } from './operators/intersection.js'
import { Distinct, PreAggregate } from './operators/merge.js'
import { OrderedScan } from './operators/ordered-scan.js'
import { PatternJoin } from './operators/pattern-join.js'
import { SkipScan } from './operators/skip-scan.js'
import { Solver } from './operators/solver.js'
import { Sort } from './operators/sort.js'
import { TabledCall } from './operators/tabled-call.js'
import type { Batch } from './runtime/batch.js'
import { type Matches, type Operator, Pipeline, Transform } from './runtime/operator.js'
import type { Run } from './runtime/run.js'
import { tallyOf } from './runtime/tally.js'

/** Stands for a pattern whose attribute does not exist. */
class NoMatches extends Transform {
  constructor(private readonly isNegated: boolean) {
    super()
  }

  protected apply(batch: Batch): void {
    if (!this.isNegated) batch.size = 0
  }
}

export class OperatorBuilder {
  /** The solver of each strongly connected component of rules. */
  private solvers: Map<readonly Predicate[], Solver> | undefined = undefined

  constructor(private readonly run: Run) {}

  build(steps: readonly Step[], weight = NONE, matches?: Matches): Operator[] {
    const operators: Operator[] = []
    for (const step of steps) {
      operators.push(this.operatorOf(step, weight, matches))
      if (this.run.tallies) operators.push(...tallyOf(this.run, step))
    }
    return operators
  }

  private operatorOf(step: Step, weight: number, matches: Matches | undefined): Operator {
    const { run } = this
    switch (step.kind) {
      case 'pattern':
        if (step.goal.isEmpty) return new NoMatches(step.mode === 'absent')
        if (isSkipScan(step)) return new SkipScan(run, step, matches)
        return step.direction ? new OrderedScan(run, step) : new PatternJoin(run, step, weight, matches)
      case 'intersection':
        return new Intersection(
          run,
          step,
          weight,
          matches,
          () => new Pipeline(this.build(step.patterns, weight, matches)),
        )
      case 'function': {
        const { goal } = step
        const isFilter = goal.kind === 'function' && goal.callee.kind === 'comparison' && !goal.binding
        return isFilter ? new ComparisonFilter(run, step, goal.callee.comparison) : new FunctionCall(run, step)
      }
      case 'relation': {
        const { goal, keys, binds, mode, carried } = step
        return new HashJoin(run, new FunctionRelation(run, goal), { keys, binds, mode, carried, weight }, matches)
      }
      case 'equal':
      case 'copy':
        return new SlotPair(run, step)
      case 'appearance':
        return new Appearance(run, step)
      case 'semi-join':
        return new SemiJoin(run, step, this.branchBuilder())
      case 'call':
        if (step.method === 'union') return new Union(run, step, this.branchBuilder())
        return new TabledCall(run, step, this.solverOf(step.procedure.predicate), matches)
      case 'distinct':
        return new Distinct(run, step)
      case 'pre-aggregate':
        return new PreAggregate(run, step, weight)
      case 'cutoff':
        return new Cutoff(run, step)
      case 'aggregate':
        return new HashAggregate(run, step, weight)
      default:
        return new Sort(run, step)
    }
  }

  private branchBuilder(): BuildBranch {
    return ({ steps }, matches) => new Pipeline(this.build(steps, NONE, matches))
  }

  private solverOf({ component }: Predicate): Solver {
    this.solvers ??= new Map()
    const solver = this.solvers.get(component) ?? new Solver(this.run, (steps) => this.build(steps))
    this.solvers.set(component, solver)
    return solver
  }
}
