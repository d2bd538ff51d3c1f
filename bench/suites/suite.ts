// One process's work: some workloads of one suite, on one engine.
import type { Dataset } from '../data/dataset.js'
import { type Source, Workspace } from '../data/workspace.js'
import { type Engine, type EngineName, loadEngine } from '../engines/engine.js'
import { peakMemory } from '../measure.js'
import type { SuiteName } from '../workloads.js'

export interface Job {
  suite: SuiteName
  engine: EngineName
  workloads: string[]
  runs: number
  source: Source
  folder: string
}

export interface Context {
  name: EngineName
  engine: Engine
  data: Dataset
  workspace: Workspace
  runs: number
  wants(...workloads: string[]): boolean
}

export interface Result {
  workload: string
  samples: number[]
  /** A digest of what the engine answered, which must be the same for all. */
  answer?: string
}

export interface Measurement extends Result {
  engine: EngineName
  /** The most that the process had had resident by then, in MB. */
  memory: number
}

export type Suite = (context: Context) => AsyncGenerator<Result>

export async function* run({ suite, engine, workloads, runs, source, folder }: Job): AsyncGenerator<Measurement> {
  const workspace = new Workspace(folder, source)
  const { measure }: { measure: Suite } = await import(`./${suite}.js`)
  const wants = (...names: string[]): boolean => names.some((name) => workloads.includes(name))
  const context = {
    name: engine,
    engine: await loadEngine(engine),
    data: await workspace.dataset(),
    workspace,
    runs,
    wants,
  }
  for await (const result of measure(context)) {
    if (wants(result.workload)) yield { ...result, engine, memory: peakMemory() }
  }
}
