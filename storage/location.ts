// Opens the store behind a folder, a user's abstract-level database, or memory.
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Level } from 'level'
import { MemoryLevel } from 'memory-level'
import { VarveError } from '../model/errors.js'
import { checkFormat, FORMAT } from './manifest.js'
import { type AnyLevel, Store, storageError } from './store.js'

/** Marks a folder as ours. It is read before LevelDB is opened, since opening rewrites files. */
const MARKER = 'VARVE'
/** What systems and tools leave in a folder that is otherwise empty. */
const CLUTTER = new Set(['.DS_Store', '.gitignore', '.gitkeep', '.keep', 'Thumbs.db', 'desktop.ini', 'lost+found'])

// LevelDB lets two spellings of one path both open, and a failed second open drops the first one's lock. So open
// folders are refused here first. The set is global, since a process can hold two copies of this package.
const shared = globalThis as { [key: symbol]: Set<unknown> | undefined }
const REGISTRY = Symbol.for('varve.open')
const held: Set<unknown> = shared[REGISTRY] ?? new Set()
shared[REGISTRY] = held

function locked(location: string, where: string): VarveError {
  const message = `The database in ${location} is open in ${where}. Close it there first.`
  return new VarveError('LOCKED', message, { location })
}

export function notFound(location: string): VarveError {
  return new VarveError('NOT_FOUND', `There is no database in ${location}.`, { location })
}

export function notOurs(location: string): VarveError {
  const message = `There is something other than a varve database in ${location}. Choose an empty or a new folder.`
  return new VarveError('STORAGE', message, { location })
}

function mark(folder: string): void {
  writeFileSync(join(folder, MARKER), `varve format ${FORMAT}\n`, { flush: true })
}

/** Checks that a folder is ours, or makes it so if it is new or empty, and gives its real path. */
function claimFolder(path: string, create: boolean): string {
  const files = existsSync(path) ? readdirSync(path).filter((file) => !CLUTTER.has(file)) : []
  if (files.includes(MARKER)) {
    const format = /^varve format (\d+)/.exec(readFileSync(join(path, MARKER), 'utf8'))
    if (format) checkFormat(Number(format[1]))
    if (files.length === 1 && !create) throw notFound(path)
  } else {
    if (files.length) throw notOurs(path)
    if (!create) throw notFound(path)
    mkdirSync(path, { recursive: true })
    mark(path)
  }
  return realpathSync.native(path)
}

async function hold(identity: unknown, name: string, open: () => Promise<AnyLevel>, folder?: string): Promise<Store> {
  if (held.has(identity)) throw locked(name, 'this process')
  held.add(identity)
  try {
    return new Store(await open(), folder, () => held.delete(identity))
  } catch (error) {
    held.delete(identity)
    const isLocked = (error as { cause?: { code?: string } }).cause?.code === 'LEVEL_LOCKED'
    throw isLocked ? locked(name, 'another process') : storageError(`open ${name}`, error)
  }
}

async function opened(level: AnyLevel): Promise<AnyLevel> {
  await level.open()
  return level
}

export async function openFolder(path: string, create: boolean): Promise<Store> {
  let folder: string
  try {
    folder = claimFolder(path, create)
  } catch (error) {
    throw storageError(`open ${path}`, error)
  }
  // Without LevelDB's CURRENT file, creating a database would discard the tables that are there.
  const createIfMissing = !readdirSync(folder).some((file) => file.endsWith('.ldb'))
  const options = { createIfMissing, keyEncoding: 'buffer', valueEncoding: 'buffer', cacheSize: 2 ** 20 }
  return hold(folder, path, () => opened(new Level(folder, options)), folder)
}

export function openLevel(level: AnyLevel): Promise<Store> {
  if (!(level.supports as { getSync?: boolean }).getSync) {
    throw new VarveError('INVALID_VALUE', 'The store must have getSync, as classic-level 3 and memory-level 3.1 do.')
  }
  return hold(level, 'this store', () => opened(level))
}

export function openMemory(): Promise<Store> {
  return openLevel(new MemoryLevel())
}

/** Marks the folder of a user's own LevelDB, once it is known to hold a database, so that it also opens by path. */
export function markLevel({ level }: Store): void {
  const { location } = level as { location?: unknown }
  const isFolder = typeof location === 'string' && existsSync(join(location, 'CURRENT'))
  if (isFolder && !existsSync(join(location, MARKER))) mark(location)
}
