import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { deserialize, serialize } from 'node:v8'
import type { Dataset } from './dataset.js'
import { drawInputs, type Inputs } from './inputs.js'
import { writeNTriples } from './ntriples.js'
import { social } from './social.js'
import { wordnet } from './wordnet.js'

/** Which data to use. */
export type Source = { kind: 'wordnet' } | { kind: 'social'; scale: number } | { kind: 'file'; path: string }

/** The folder in which the processes of a run share files and loaded databases. What is there is not made again. */
export class Workspace {
  readonly #folder: string

  constructor(
    parent: string,
    readonly source: Source,
  ) {
    const detail = source.kind === 'social' ? source.scale : source.kind === 'file' ? basename(source.path) : ''
    this.#folder = join(parent, `${source.kind}${detail && `-${detail}`}`)
    mkdirSync(this.#folder, { recursive: true })
  }

  async dataset(): Promise<Dataset> {
    const { source } = this
    if (source.kind !== 'file') return source.kind === 'social' ? social(source.scale) : wordnet
    const { readFacts } = await import('./file.js')
    const entities = this.path('entities')
    const description = await this.#saved('description', async () => {
      const facts = await readFacts(source.path)
      writeFileSync(entities, serialize(facts.entities))
      return { ...facts, entities: undefined }
    })
    return { ...description, entities: () => deserialize(readFileSync(entities)) }
  }

  inputs(): Promise<Inputs> {
    return this.#saved('inputs', async () => drawInputs(await this.dataset()))
  }

  /** The file to import: the user's own, or so many copies of the data as N-Triples. */
  async importable(copies: number): Promise<string> {
    if (this.source.kind === 'file') return this.source.path
    return this.#file(`data-${copies}.nt`, async (path) => writeNTriples(await this.dataset(), path, copies))
  }

  path(name: string): string {
    return join(this.#folder, name)
  }

  /** A new, empty folder of this name. */
  empty(name: string): string {
    rmSync(this.path(name), { recursive: true, force: true })
    mkdirSync(this.path(name))
    return this.path(name)
  }

  /** Gives a finished draft the name under which others look for it. */
  keep(draft: string, name: string): void {
    rmSync(this.path(name), { recursive: true, force: true })
    renameSync(this.path(draft), this.path(name))
  }

  has(name: string): boolean {
    return existsSync(this.path(name))
  }

  /** The path of a file, which is written if it is missing. */
  async #file(name: string, write: (path: string) => Promise<void>): Promise<string> {
    if (!this.has(name)) {
      await write(this.path(`${name}.draft`))
      this.keep(`${name}.draft`, name)
    }
    return this.path(name)
  }

  async #saved<T>(name: string, compute: () => Promise<T>): Promise<T> {
    const path = await this.#file(name, async (draft) => writeFileSync(draft, serialize(await compute())))
    return deserialize(readFileSync(path))
  }
}
