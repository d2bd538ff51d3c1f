// An import: bytes become text, the format's reader makes transaction data of it, and the bulk path writes that.
import { type ImportResult, importEntities } from '../api/import-entities.js'
import { type Connection, type TxForm, VarveError } from '../index.js'
import { atLine, inFile } from './errors.js'
import { type Format, formatOf, isRdf, pathOf } from './formats.js'
import { checkOptions, IMPORT_CHECKS, type ImportOptions, unusedOptions } from './options.js'
import { Speller } from './rdf/speller.js'
import type { Batch, Reader, Warn } from './reading.js'
import { type ByteSource, Input } from './text/input.js'

/** A parser is loaded only when its format is used. */
const READERS: Record<Format, () => Promise<Reader>> = {
  ntriples: async () => (await import('./rdf/read-n3.js')).n3Reader('N-Triples'),
  nquads: async () => (await import('./rdf/read-n3.js')).n3Reader('N-Quads'),
  turtle: async () => (await import('./rdf/read-n3.js')).n3Reader('Turtle'),
  trig: async () => (await import('./rdf/read-n3.js')).n3Reader('TriG'),
  rdfxml: async () => (await import('./rdf/read-xml.js')).readRdfXml,
  jsonld: async () => (await import('./rdf/read-jsonld.js')).readJsonLd,
  csv: async () => (await import('./csv/read.js')).csvReader('csv'),
  tsv: async () => (await import('./csv/read.js')).csvReader('tsv'),
  json: async () => (await import('./records/read.js')).readJson,
  jsonl: async () => (await import('./records/read.js')).readJsonLines,
  edn: async () => (await import('./records/read.js')).readEdn,
}

/**
 * Imports a file of any size, which may be gzipped, as one transaction: all of it or none. An error in the file names
 * it and the line.
 */
export async function importFile(
  conn: Connection,
  path: string | URL,
  options: ImportOptions = {},
): Promise<ImportResult> {
  checkOptions(options, IMPORT_CHECKS)
  const file = pathOf(path)
  const format = formatOf(options.format, file)
  return new FileImport(conn, Input.ofFile(file), format, { ...options, name: options.name ?? file }).run()
}

/** As `importFile`, from a Node or web stream, any iterable of bytes or text, or one piece of either. */
export async function importStream(
  conn: Connection,
  bytes: ByteSource,
  options: ImportOptions & { format: Format },
): Promise<ImportResult> {
  checkOptions(options ?? {}, IMPORT_CHECKS)
  const format = formatOf(options?.format)
  return new FileImport(conn, new Input(bytes), format, options).run()
}

class FileImport {
  private readonly warnings = new Map<string, string>()
  /** The batch that is being taken in, and how many forms came before it. */
  private batch: Batch = { forms: [] }
  private formsBefore = 0

  constructor(
    private readonly conn: Connection,
    private readonly input: Input,
    private readonly format: Format,
    private readonly options: ImportOptions,
  ) {}

  async run(): Promise<ImportResult> {
    const { input, format, options } = this
    const { instant, meta, signal, onProgress } = options
    try {
      const result = await importEntities(this.conn, this.forms(), {
        triples: isRdf(format),
        instant,
        meta,
        signal,
        onProgress: onProgress && ((progress) => onProgress({ ...progress, ...input.progress })),
      })
      return { ...result, warnings: [...this.warnings.values(), ...result.warnings] }
    } catch (error) {
      throw inFile(this.located(error), options.name)
    } finally {
      input.close()
    }
  }

  private readonly warn: Warn = (message, topic = message) => {
    if (!this.warnings.has(topic)) this.warnings.set(topic, message)
  }

  private async *forms(): AsyncGenerator<TxForm[]> {
    const { input, format, options, warn } = this
    for (const option of unusedOptions(options, format)) warn(`The option ${option} has no effect on ${format}.`)
    const read = await READERS[format]()
    const db = this.conn.db()
    const speller = new Speller(db, options.prefixes ?? {}, warn)
    for await (const batch of read(input.text(options.encoding, warn), { db, options, speller, warn })) {
      yield this.take(batch)
    }
    if (this.formsBefore + this.batch.forms.length === 0) warn('There was no data to import.')
    yield this.take({ forms: speller.bindings() })
  }

  private take(batch: Batch): TxForm[] {
    this.formsBefore += this.batch.forms.length
    this.batch = batch
    return batch.forms
  }

  /** The bulk path counts forms, which a user knows by their lines. */
  private located(error: unknown): unknown {
    if (!(error instanceof VarveError) || typeof error.data.record !== 'number') return error
    const { record, ...data } = error.data
    const line = this.batch.lines?.[record - this.formsBefore - 1]
    return line ? atLine(new VarveError(error.code, error.message.replace(/ \(record \d+\)$/, ''), data), line) : error
  }
}
