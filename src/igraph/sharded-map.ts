import { enableMapSet, Immer } from 'immer'

enableMapSet()

// Nothing outside sees these collections, so freezing them would only cost time.
const { produce } = new Immer({ autoFreeze: false })

const MOST_ENTRIES = 128
const SHARD_BITS = 5
/** A hash has bits for this many levels of shards. */
const MOST_LEVELS = Math.floor(32 / SHARD_BITS)

/** A key and its new value, or undefined to delete it. */
export type Edit<T> = readonly [key: string, value: T | undefined]

/**
 * An immutable map. immer copies whole any `Map` that it changes, so one that outgrows `MOST_ENTRIES` is split by hash
 * into shards, and those in turn: a change then copies only the path to its key. Being a class keeps immer from
 * walking into the shards and inner maps that a change leaves alone.
 */
export class ShardedMap<T> {
  static readonly EMPTY = new ShardedMap<never>(new Map<string, never>(), 0)

  private constructor(
    private readonly content: Map<string, T> | ShardedMap<T>[],
    readonly size: number,
  ) {}

  get(key: string): T | undefined {
    let { content } = this
    for (let level = 0; Array.isArray(content); level++) content = content[shardOf(key, level)].content
    return content.get(key)
  }

  *entries(): Generator<[string, T]> {
    if (Array.isArray(this.content)) for (const shard of this.content) yield* shard.entries()
    else yield* this.content
  }

  /** The map after some edits, of which the last to a key stands. */
  with(edits: readonly Edit<T>[], level = 0): ShardedMap<T> {
    const { content } = this
    if (Array.isArray(content)) return ShardedMap.sharded(content, edits, level)
    const edit = (draft: Map<string, unknown>): void => {
      for (const [key, value] of edits) {
        if (value === undefined) draft.delete(key)
        else draft.set(key, value)
      }
    }
    // An empty map has nothing to share, and building a graph makes a great many from one.
    const entries = content.size > 0 ? produce(content, edit) : new Map<string, T>()
    if (content.size === 0) edit(entries)
    if (entries === content) return this
    if (entries.size <= MOST_ENTRIES || level === MOST_LEVELS) return new ShardedMap(entries, entries.size)
    return ShardedMap.sharded(new Array(2 ** SHARD_BITS).fill(ShardedMap.EMPTY), [...entries], level)
  }

  private static sharded<T>(shards: ShardedMap<T>[], edits: readonly Edit<T>[], level: number): ShardedMap<T> {
    const groups: Edit<T>[][] = shards.map(() => [])
    for (const edit of edits) groups[shardOf(edit[0], level)].push(edit)
    const changed = produce(shards, (draft: unknown[]) => {
      for (const [i, group] of groups.entries()) if (group.length > 0) draft[i] = shards[i].with(group, level + 1)
    })
    return new ShardedMap(
      changed,
      changed.reduce((size, shard) => size + shard.size, 0),
    )
  }
}

/** The next few bits of the key's FNV-1a hash, from the top, where they are best mixed. */
function shardOf(key: string, level: number): number {
  let hash = 0x811c9dc5
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193)
  return (hash << (level * SHARD_BITS)) >>> (32 - SHARD_BITS)
}
