import { fork } from 'node:child_process'
import { once } from 'node:events'

/**
 * Runs a module's `run(job)`, an async generator, in a new process, and passes on what it yields. With a name for it,
 * the process leaves a CPU profile in the current folder.
 */
export async function isolate<T>(
  module: URL,
  job: object,
  receive: (item: T) => void,
  profile?: string,
): Promise<void> {
  // A folder and not a name, since each thread writes a profile, and tsx has a thread of its own.
  const execArgv = profile ? ['--cpu-prof', `--cpu-prof-dir=bench/results/${profile}`] : []
  const child = fork(new URL('worker.js', import.meta.url), [module.href, JSON.stringify(job)], { execArgv })
  child.on('message', (item) => receive(item as T))
  const stop = (): void => void child.kill()
  process.prependOnceListener('exit', stop)
  const [code, signal] = await once(child, 'close').finally(() => process.off('exit', stop))
  if (code !== 0) throw new Error(`its process ended with ${signal ?? `status ${code}`}`)
}
