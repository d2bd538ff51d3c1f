// The fast path for N-Triples and N-Quads. Lines are scanned ahead, on a second thread if the file is large, and their
// terms are named here, when the import first needs them.
import { Worker } from 'node:worker_threads'
import { OptionalWorker } from '../../../model/optional-worker.js'
import { TermDictionary, type TermMeanings, TripleBatch } from '../../import/triple-batch.js'
import { kw, literal } from '../../index.js'
import type { Batch, ReadContext } from '../core/reader.js'
import { inWholeLines } from '../text/chunks.js'
import type { Graphs } from './graphs.js'
import { LineScanner, type ScannedLines } from './line-scanner.js'
import { typedReader } from './literals.js'

/** A worker is started once this many characters have been read. */
const WORTH_A_WORKER = 2 ** 21
/** How many chunks the worker may be ahead. */
const CHUNKS_AHEAD = 32

/** A chunk of a file. `read` is there if it has only usual lines, and takes the number of the first. */
export interface Chunk {
  readonly text: string
  readonly read?: (firstLine: number) => Batch & { nextLine: number }
}

/** A chunk that is being scanned, with the terms of the scanner that has it. */
interface Scanning {
  readonly text: string
  readonly scanned?: ScannedLines | Promise<ScannedLines>
  readonly terms: { dictionary?: TermDictionary }
}

/** Returns the same text in chunks, which end with a line wherever the lines are not very long. */
export async function* scanLines(
  source: AsyncIterable<string>,
  context: ReadContext,
  graphs: Graphs,
  hasGraphs: boolean,
): AsyncGenerator<Chunk> {
  const worker = new OptionalWorker<string, ScannedLines>(
    () => new Worker(new URL('./line-scanner-main.js', import.meta.url), { execArgv: [], workerData: hasGraphs }),
  )
  const scanner = new LineScanner(hasGraphs)
  const [ownTerms, workerTerms] = [{}, {}]
  const meanings = meaningsIn(context, graphs)
  const queue: Scanning[] = []
  let size = 0
  // An aborted import does not wait for a source that has stalled, so the end of this function may never run.
  const { signal } = context.options
  const onAbort = (): void => void worker.close()
  signal?.addEventListener('abort', onAbort)
  try {
    for await (const text of linesOrFault(source)) {
      if (typeof text !== 'string') {
        // What came before a fault in the input may have an earlier one.
        for (const scanning of queue) yield await toChunk(scanning, meanings)
        throw text.error
      }
      size += text.length
      if (size > WORTH_A_WORKER) worker.start()
      if (!text.endsWith('\n')) queue.push({ text, terms: ownTerms })
      else if (worker.isReady) queue.push({ text, scanned: worker.run(text), terms: workerTerms })
      else queue.push({ text, scanned: scanner.scan(text), terms: ownTerms })
      while (queue.length > (worker.isReady ? CHUNKS_AHEAD : 0))
        yield await toChunk(queue.shift() as Scanning, meanings)
    }
    for (const scanning of queue) yield await toChunk(scanning, meanings)
  } finally {
    signal?.removeEventListener('abort', onAbort)
    await worker.close()
  }
}

async function toChunk({ text, scanned: pending, terms }: Scanning, meanings: TermMeanings): Promise<Chunk> {
  const scanned = await pending
  if (!scanned) return { text }
  if (scanned.isRestarted || !terms.dictionary) terms.dictionary = new TermDictionary(meanings)
  const { dictionary } = terms
  const { lines, lineCount } = scanned
  dictionary.add(scanned.terms)
  if (!lines) return { text }
  const read: Chunk['read'] = (firstLine) => {
    const forms = new TripleBatch(dictionary, scanned.triples)
    return {
      forms,
      lines: forms.select(Array.from(lines, (line) => firstLine + line)),
      nextLine: firstLine + lineCount,
    }
  }
  return { text, read }
}

async function* linesOrFault(source: AsyncIterable<string>): AsyncGenerator<string | { error: unknown }> {
  try {
    yield* inWholeLines(source)
  } catch (error) {
    yield { error }
  }
}

/** What the terms mean, as `Triples` reads those of n3. */
function meaningsIn({ iris, db }: ReadContext, graphs: Graphs): TermMeanings {
  const entity = (term: string): string => (term[0] === '<' ? iris.name(term.slice(1, -1)) : term)
  return {
    entity,
    predicate(term) {
      const name = entity(term)
      const keywordOf = (object: string): unknown => (object[0] === '<' ? kw(entity(object)) : undefined)
      return { name, objectOf: db.attribute(name)?.type === 'keyword' ? keywordOf : undefined }
    },
    kind(term) {
      if (term[0] === '@') return (text) => literal(text, { language: term.slice(1) })
      return typedReader(iris.resolved(term.slice(3, -1)))
    },
    isWanted: (term) => graphs.isWanted(term?.slice(1, -1) ?? ''),
  }
}
