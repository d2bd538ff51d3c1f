import type { Roles } from '../data/dataset.js'
import type { Inputs } from '../data/inputs.js'
import type { Graph, Queries, Row } from '../engines/engine.js'
import { repeat, sample, timed } from '../measure.js'
import { digest, digestEntities } from './answer.js'
import type { Context, Result } from './suite.js'

export async function* measure(context: Context): AsyncGenerator<Result> {
  const { name, engine, data, workspace, runs, wants } = context
  const inputs = await workspace.inputs()
  const folder = workspace.path(name)
  const open = (): Promise<Graph> => engine.reopen?.(folder, data) ?? engine.load(folder, data, [...data.entities()])
  const readEntities = (graph: Graph): void => {
    for (const key of inputs.keys) graph.entity(key)
  }

  if (wants('reopen')) {
    // An engine may put off its work until the first read.
    const samples = await repeat(runs, async () => {
      const { ms, result: graph } = await timed(async () => {
        const opened = await open()
        opened.entity(inputs.keys[0])
        return opened
      })
      await graph.close()
      return ms
    })
    yield { workload: 'reopen', samples }
  }
  if (wants('entity-cold')) {
    const samples = await repeat(runs, async () => {
      const graph = await open()
      const { ms } = await timed(() => readEntities(graph))
      await graph.close()
      return ms
    })
    yield { workload: 'entity-cold', samples }
  }

  const graph = await open()
  if (wants('entity')) {
    const samples = await sample(runs, () => readEntities(graph))
    yield { workload: 'entity', samples, answer: digestEntities(graph, data, inputs.keys) }
  }
  if (data.roles) yield* measureQueries(context, graph.queries(data.roles), argumentsOf(data.roles, inputs))
  await graph.close()
}

/** For each query, the arguments of each call in one run. */
type Calls = { [Name in keyof Queries]: Parameters<Queries[Name]>[] }

function argumentsOf({ range, root }: Roles, { tagNames }: Inputs): Calls {
  return {
    small: tagNames.map((name) => [name]),
    'two-hop': [[]],
    cyclic: [[]],
    group: [[]],
    range: [range],
    negation: [[]],
    descendants: [[root]],
    closure: [[]],
  }
}

async function* measureQueries({ runs, wants }: Context, queries: Queries, calls: Calls): AsyncGenerator<Result> {
  for (const [workload, inputs] of Object.entries<unknown[][]>(calls)) {
    if (!wants(workload)) continue
    const query = queries[workload as keyof Queries] as (...input: unknown[]) => Row[]
    let last: Row[] = []
    const samples = await sample(runs, () => {
      for (const input of inputs) last = query(...input)
    })
    yield { workload, samples, answer: digest(inputs, (input) => (inputs.length === 1 ? last : query(...input))) }
  }
}
