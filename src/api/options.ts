import { VarveError } from '../../model/errors.js'
import { isPlainObject, show } from '../../model/values.js'
import type { SharedLog } from '../../storage/shared-log.js'
import type { QueryFunctions } from './query.js'
import type { Untyped } from './typed/values.js'

/** Options of `open`. */
export interface OpenOptions<S = Untyped> {
  /** The result of `defineSchema`. What the database lacks of it is added, and any other difference is refused. */
  schema?: S
  /** Whether a write declares the unknown attributes that it uses. The default is true. */
  infer?: boolean
  /** Whether a transaction is synced to disk before its promise resolves. The default is true. */
  sync?: boolean
  /** Whether to make a database where there is none. The default is true. */
  createIfMissing?: boolean
  /** The most memory for decoded index segments, in bytes. The default is 256 MiB. */
  cacheSize?: number
  /** Functions, predicates and aggregates that queries may call, by name. */
  functions?: QueryFunctions
  /** A log to share with other processes, from `postgresLog`. The location then holds this process's replica. */
  log?: SharedLog
}

/** The options of a connection, with their defaults. */
export type Settings = Readonly<Required<Omit<OpenOptions, 'log' | 'schema'>> & Pick<OpenOptions, 'log' | 'schema'>>

const DEFAULTS: Settings = { infer: true, sync: true, createIfMissing: true, cacheSize: 256 * 2 ** 20, functions: {} }

const BOOLEAN = { takes: 'true or false', accepts: (value: unknown) => typeof value === 'boolean' }

const CHECKS: Record<keyof OpenOptions, { takes: string; accepts(value: unknown): boolean }> = {
  schema: { takes: 'the result of defineSchema', accepts: isPlainObject },
  infer: BOOLEAN,
  sync: BOOLEAN,
  createIfMissing: BOOLEAN,
  cacheSize: { takes: 'a number of bytes', accepts: (value) => typeof value === 'number' && value >= 0 },
  functions: {
    takes: 'an object of functions',
    accepts: (value) => isPlainObject(value) && Object.values(value).every((item) => typeof item === 'function'),
  },
  log: { takes: 'the result of postgresLog', accepts: (value) => typeof (value as SharedLog)?.connect === 'function' },
}

/** Refuses an unknown option too, since a misspelt `sync` or `log` would otherwise pass unseen. */
export function settingsOf(options: unknown = {}): Settings {
  if (!isPlainObject(options)) {
    throw new VarveError('INVALID_VALUE', `The options must be an object, not ${show(options)}.`, { options })
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined)
  for (const [option, value] of given) {
    const check = Object.hasOwn(CHECKS, option) ? CHECKS[option as keyof OpenOptions] : undefined
    if (check?.accepts(value)) continue
    // A URL or a pool in the place of a log holds a password.
    if (option === 'log') throw new VarveError('INVALID_VALUE', `The option log takes ${check?.takes}.`, { option })
    const problem = check
      ? `takes ${check.takes}, not ${show(value)}`
      : `is not one of ${Object.keys(CHECKS).join(', ')}`
    throw new VarveError('INVALID_VALUE', `The option ${option} ${problem}.`, { option, value })
  }
  return { ...DEFAULTS, ...Object.fromEntries(given) }
}
