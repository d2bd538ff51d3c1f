import { diskSize, repeat, timed } from '../measure.js'
import type { Context, Result } from './suite.js'

/** Leaves the database in the workspace for the other suites. Asked for nothing, it does only that. */
export async function* measure({ name, engine, data, workspace, runs, wants }: Context): AsyncGenerator<Result> {
  const entities = [...data.entities()]
  const load = async (): Promise<number> => {
    const folder = workspace.empty('loading')
    const { ms, result: graph } = await timed(() => engine.load(folder, data, entities))
    await graph.close()
    return ms
  }
  const samples = wants('load') ? await repeat(runs, load) : [await load()]
  workspace.keep('loading', name)
  yield { workload: 'load', samples }
  yield { workload: 'disk', samples: [diskSize(workspace.path(name))] }
}
