import { repeat, timed } from '../measure.js'
import type { Context, Result } from './suite.js'

export async function* measure(context: Context): AsyncGenerator<Result> {
  let answer: string | undefined
  const samples = await repeat(context.runs, async () => {
    const run = await importOnce(context, 1)
    answer = run.answer
    return run.ms
  })
  yield { workload: 'import', samples, answer }
}

/** A user's file has no answer to compare: it may repeat a triple, which a parser counts again and a store does not. */
export async function importOnce(
  { engine, workspace }: Context,
  copies: number,
): Promise<{ ms: number; answer?: string }> {
  const path = await workspace.importable(copies)
  const folder = workspace.empty('importing')
  const { ms, result: store } = await timed(() => engine.importFile(folder, path))
  const answer = workspace.source.kind === 'file' ? undefined : `${await store.countTriples()} triples`
  await store.close()
  return { ms, answer }
}
