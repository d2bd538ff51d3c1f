// One query from its inputs to its rows: it is resolved, given a plan, and executed a step at a time.
import type { View } from '../db/view.js'
import { Execution, type OutputOptions } from './execute/execution.js'
import { outputCollection } from './execute/row-decoder.js'
import { type Environment, Run, type Subquery } from './execute/runtime/run.js'
import { IdleExecutions } from './idle-executions.js'
import { type Query, returnsRows } from './parse/syntax.js'
import type { Plan } from './plan/plan.js'
import type { PlanCache } from './plan/plan-cache.js'
import { prepare } from './program-cache.js'
import type { Shape } from './resolve/shapes.js'
import { viewOf } from './values/sources.js'

/** A query, with one input for each binding of its `:in`. */
export interface Call {
  readonly query: Query
  readonly inputs: readonly unknown[]
  /** The values that were taken out of a template. */
  readonly parameters: readonly unknown[]
  /** For a nested query, the shapes of its inputs. */
  readonly shapes: readonly Shape[] | undefined
  readonly output: OutputOptions
}

/**
 * A query starts with the plan that it last used, on trial. Only after this much work does it check that the plan suits
 * the present inputs and counts. The check costs a fraction of that, so a short query is spared it.
 */
const TRIAL_WORK = 2 ** 13

/** An ordered scan that has given up this often in a row is tried only now and then. */
const MOST_FALLBACKS = 3
const RETRY_INTERVAL = 16

function firstTry(plan: Plan): Plan {
  const { fallback } = plan
  if (!fallback || fallback.streak < MOST_FALLBACKS || fallback.streak % RETRY_INTERVAL === 0) return plan
  fallback.streak++
  return fallback.plan
}

export class Evaluation implements Subquery {
  readonly run: Run
  execution: Execution
  private readonly plans: PlanCache
  /** The plan that was chosen. `execution` may have its fallback. */
  private plan: Plan
  private rows: unknown[] = []
  private readonly startWork: number
  private isOnTrial: boolean
  /** Where its execution may go afterwards, if the query has been short before. */
  private readonly idle: IdleExecutions | undefined
  private state: 'running' | 'done' | 'closed' = 'running'

  /** With `keepsTallies`, it plans afresh and counts the rows of each step. */
  constructor(
    environment: Environment,
    private readonly call: Call,
    keepsTallies = false,
  ) {
    const { query, inputs, output } = call
    const views = new Array<View | undefined>(inputs.length)
    for (let i = 0; i < views.length; i++) views[i] = query.inputs[i].kind === 'source' ? viewOf(inputs[i]) : undefined
    const { program, plans } = prepare(query, inputs, views, environment, call.shapes)
    this.plans = plans
    // Rows that a lazy query has returned can't be taken back, so it never changes its plan.
    const trial = output.isLazy || keepsTallies ? undefined : plans.trial(output.offset + output.limit)
    this.isOnTrial = trial !== undefined
    this.idle = trial && IdleExecutions.shared
    const last = this.idle?.take(program, environment, output)
    last?.run.restart(inputs, views, environment)
    this.run = last?.run ?? new Run(program, inputs, views, environment)
    this.run.bindScalars(call.parameters)
    if (keepsTallies) this.run.tallies = new Map()
    this.plan = trial ?? this.choosePlan()
    const plan = keepsTallies ? this.plan : firstTry(this.plan)
    this.execution = last?.plan === plan ? last.restart() : this.execute(plan)
    this.startWork = environment.budget.work
  }

  /** Does a bounded amount of work, and gathers the rows that it finds. Returns false once it has them all. */
  step(): boolean {
    const { rows } = this
    const { budget } = this.run
    if (this.execution.from === this.execution.to && !this.advance()) {
      this.plans.isCostly = budget.work - this.startWork > TRIAL_WORK
      this.state = 'done'
      return false
    }
    const { execution } = this
    const count = execution.to - execution.from
    if (count > 0) {
      budget.checkRows(rows.length + count)
      budget.spend(count * 4 * execution.columns.length)
      do rows.push(execution.takeRow())
      while (execution.from < execution.to && !budget.mustYield)
    }
    if (this.isOnTrial && budget.work - this.startWork > TRIAL_WORK) this.endTrial()
    return true
  }

  /** As `Execution.advance`. An ordered scan gives up before there is any row, so its fallback simply starts afresh. */
  advance(): boolean {
    if (this.execution.advance()) return true
    const { fallback } = this.execution.plan
    if (!fallback) return false
    fallback.streak = this.run.hasGivenUp ? fallback.streak + 1 : 0
    if (fallback.streak === 0) return false
    this.execution = this.execute(fallback.plan)
    return true
  }

  result(): unknown {
    const { query, output } = this.call
    return returnsRows(query) ? outputCollection(this.rows, output.entities) : (this.rows[0] ?? null)
  }

  close(): void {
    if (this.state === 'done' && this.isOnTrial) this.idle?.put(this.execution)
    else if (this.state !== 'closed') this.run.arena.release()
    this.state = 'closed'
  }

  private choosePlan(): Plan {
    const { offset, limit } = this.call.output
    return this.plans.choose(this.run, offset + limit)
  }

  /** Starts again if these inputs call for another plan, so a plan that was made for others never costs much. */
  private endTrial(): void {
    const plan = this.choosePlan()
    this.isOnTrial = false
    if (plan.key === this.plan.key) return
    this.plan = plan
    this.rows = []
    this.execution = this.execute(firstTry(plan))
  }

  private execute(plan: Plan): Execution {
    this.run.forgetBatches()
    return new Execution(this.run, plan, this.call.output)
  }
}
