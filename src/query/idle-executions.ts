// To build a plan's operators takes a third of the time of a small query. So a query that is asked again and again keeps
// them between its runs. Nothing that one run has read is used by the next.
import type { Execution, OutputOptions } from './execute/execution.js'
import type { Environment } from './execute/runtime/run.js'
import type { Program } from './resolve/program.js'

const MOST_EXECUTIONS = 64
/** An execution that has grown past these is given up. So is one that has piled up the operators of other plans. */
const MOST_BYTES = 2 ** 19
const MOST_PAGES = 64

/** It is held weakly, since an execution still refers to its last view, inputs, columns and rows. */
let current: WeakRef<IdleExecutions> | undefined

/** The last execution of each program, unless that is in use. All the databases of a thread share them. */
export class IdleExecutions {
  private readonly places = new Map<Program, { execution: Execution | undefined }>()

  static get shared(): IdleExecutions {
    let idle = current?.deref()
    if (!idle) {
      idle = new IdleExecutions()
      current = new WeakRef(idle)
    }
    return idle
  }

  take(program: Program, { tuning }: Environment, output: OutputOptions): Execution | undefined {
    const place = this.places.get(program)
    const execution = place?.execution
    if (!place || !execution?.suits(output) || execution.run.environment.tuning !== tuning) return undefined
    place.execution = undefined
    return execution
  }

  /** Takes an execution whose run has ended without an error. */
  put(execution: Execution): void {
    const { arena, dictionary, program } = execution.run
    if (arena.bytes > MOST_BYTES || dictionary.pageCount > MOST_PAGES) {
      arena.release()
      return
    }
    arena.suspend()
    const place = this.places.get(program)
    if (place) {
      place.execution?.run.arena.release()
      place.execution = execution
    } else if (this.places.set(program, { execution }).size > MOST_EXECUTIONS) {
      const [[oldest, evicted]] = this.places
      evicted.execution?.run.arena.release()
      this.places.delete(oldest)
    }
  }
}
