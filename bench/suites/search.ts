import type { Roles } from '../data/dataset.js'
import { columns } from '../data/inputs.js'
import { sample } from '../measure.js'
import { digest } from './answer.js'
import type { Context, Result } from './suite.js'

export async function* measure({ engine, data, workspace, runs }: Context): AsyncGenerator<Result> {
  const { searches } = await workspace.inputs()
  const [texts] = columns(data, [(data.roles as Roles).text])
  const index = await engine.indexTexts(workspace.empty('texts'), texts)
  const samples = await sample(runs, () => {
    for (const words of searches) index.search(words)
  })
  // Each engine has its own ids, and its own variant of BM25.
  const answer = digest(searches, (words) => index.search(words).map(([, text]) => [text]))
  yield { workload: 'search', samples, answer }
  await index.close()
}
