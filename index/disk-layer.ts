import type { Task } from '../model/task.js'
import type { BulkWriter } from '../storage/bulk-writer.js'
import { corrupt } from '../storage/errors.js'
import { largeKey, originKey, segmentKey } from '../storage/keys.js'
import { FORMAT, type Manifest, unicodeVersion } from '../storage/manifest.js'
import { Scratch } from '../storage/scratch.js'
import { DERIVED_INDEXES } from './derived.js'
import { INDEXES, type IndexName } from './rows/key.js'
import { scanAll } from './sort/bulk-scan.js'
import type { Layer, LayerTree } from './tree/layer.js'
import { TreeMerge } from './tree/merge.js'
import { Branch, EMPTY_TREE } from './tree/node.js'
import { type BlockName, SegmentSink, type Segments } from './tree/segments.js'
import type { Tuning } from './tree/tuning.js'
import { TreeWriter } from './tree/writer.js'

export function blockKey(name: BlockName): Buffer {
  return typeof name === 'number' ? segmentKey(name) : largeKey(name)
}

/** What a merge has written. */
export interface MergeResult {
  /** Names the new trees. */
  readonly manifest: Manifest
  /** The hash of each large value that the changes brought. */
  readonly hashes: ReadonlySet<string>
}

/** Each index is two trees: the facts that hold, and those that once did. A source that holds `skips` can't change it. */
const HALVES = [
  { holds: 'past', skips: 'live' },
  { holds: 'live', skips: 'past' },
] as const

/** Values that take more than this on average are prose and not keys, so they are seldom looked up by value. */
const PROSE_BYTES = 56

const NO_BYTES = new Uint8Array()

/** The trees on disk, as one manifest names them: the bottom layer. */
export class DiskLayer implements Layer {
  readonly t: number
  private readonly opened: Partial<Record<IndexName, LayerTree[]>> = {}

  constructor(
    readonly manifest: Manifest,
    readonly segments: Segments,
  ) {
    this.t = manifest.t
  }

  trees(index: IndexName): readonly LayerTree[] {
    this.opened[index] ??= HALVES.map(({ holds }) => ({ root: this.root(`${index}/${holds}`), holds }))
    return this.opened[index]
  }

  /** Writes the segments of trees that also hold these layers, newest first. */
  *merged(layers: Layer[], output: BulkWriter, tuning: Tuning): Task<MergeResult> {
    const scratch = new Scratch(output.store.folder)
    try {
      const changes = new Map<IndexName, Layer[]>(INDEXES.map((index) => [index, layers]))
      for (const { name, derive } of DERIVED_INDEXES)
        changes.set(name, [yield* derive(layers, this, { tuning, scratch })])
      return yield* this.write(layers[0].t, changes, output, tuning)
    } finally {
      scratch.close()
    }
  }

  private *write(
    t: number,
    layersByIndex: Map<IndexName, Layer[]>,
    output: BulkWriter,
    tuning: Tuning,
  ): Task<MergeResult> {
    const hashes = new Set<string>()
    let isAvet = false
    const put = (name: BlockName, bytes: Buffer, leafRows = Infinity): void => {
      if (typeof name === 'string') {
        hashes.add(name)
        if (output.store.holds(largeKey(name))) return
        output.put(originKey(this.manifest.nextSegment, name), NO_BYTES)
      }
      if (isAvet && bytes.length > leafRows * PROSE_BYTES) output.putCold(blockKey(name), bytes)
      else output.put(blockKey(name), bytes)
    }
    const sink = new SegmentSink(this.segments, this.manifest.nextSegment, put)
    const roots = { ...this.manifest.roots }
    let garbage: number[] = []
    for (const [index, layers] of layersByIndex) {
      isAvet = index === 'avet'
      const changes = layers.flatMap((layer) => layer.trees(index))
      for (const { holds, skips } of HALVES) {
        const sources = changes.filter((source) => source.holds !== skips)
        const merge = new TreeMerge(scanAll(index, sources), holds, new TreeWriter(sink, tuning), () => output.pace())
        if (!merge.isNeeded) continue
        const name = `${index}/${holds}`
        const root = yield* merge.into(this.root(name))
        garbage = garbage.concat(merge.replaced, roots[name] ?? [])
        if (root === undefined) delete roots[name]
        else roots[name] = root
      }
    }
    yield* output.finish()
    // If the Unicode version has changed, the postings are now a mixture, so no version is recorded.
    const unicode = this.manifest.unicode === unicodeVersion() ? this.manifest.unicode : undefined
    return {
      manifest: { ...this.manifest, format: FORMAT, t, nextSegment: sink.nextId, roots, garbage, unicode },
      hashes,
    }
  }

  private root(name: string): Branch {
    const id = this.manifest.roots[name]
    const root = id === undefined ? EMPTY_TREE : this.segments.node(id)
    if (root instanceof Branch) return root
    throw corrupt(`the root of ${name} is a leaf`)
  }
}
