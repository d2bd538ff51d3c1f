// What LevelDB leaves undone in its folder.
import { closeSync, existsSync, fsyncSync, openSync } from 'node:fs'
import { open, readdir } from 'node:fs/promises'
import { join } from 'node:path'

/** The folder of a store that is a LevelDB, ours or a user's. */
export function folderOf(level: object): string | undefined {
  const { location } = level as { location?: unknown }
  return typeof location === 'string' && existsSync(join(location, 'CURRENT')) ? location : undefined
}

export function isLevelFile(name: string): boolean {
  return /^(CURRENT|LOCK|LOG(\.old)?|MANIFEST-\d+|\d+\.(log|ldb|dbtmp))$/.test(name)
}

/** Makes the names in a folder durable, where the system allows: Windows and some mounts can't sync a folder. */
export function syncFolder(folder: string): void {
  let descriptor: number | undefined
  try {
    descriptor = openSync(folder, 'r')
    fsyncSync(descriptor)
  } catch (error) {
    if (!['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'].includes(codeOf(error))) throw error
  } finally {
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

export async function syncWriteAheadLogs(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((file) => /^\d+\.log$/.test(file))) {
    try {
      const file = await open(join(folder, name), 'r+')
      await file.datasync().finally(() => file.close())
    } catch (error) {
      // LevelDB deletes a log once its content is in a synced table.
      if (codeOf(error) !== 'ENOENT') throw error
    }
  }
}

/** The code of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? ''
}
