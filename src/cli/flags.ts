import { VarveError } from '../index.js'

const SINGULAR = new Map([
  ['types', 'type'],
  ['refs', 'ref'],
  ['prefixes', 'prefix'],
])

/** A message about a file, with each option that it names spelled as on the command line. */
export function withFlags(message: string): string {
  return message
    .replace(/the option types (.{1,60}?) for it/g, '--type COLUMN=$1')
    .replace(/the option contexts: .*: document \}/g, '--context URL=FILE')
    .replace(/takes an object whose values are/, 'takes values that are')
    .replace(/\b[Tt]he option (\w+)/g, (_, option) => `--${SINGULAR.get(option) ?? option}`)
}

/** Throws an error again, `withFlags`. */
export function throwWithFlags(error: unknown): never {
  throw error instanceof VarveError ? new VarveError(error.code, withFlags(error.message), error.data) : error
}
