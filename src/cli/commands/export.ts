import type { Command } from 'commander'
import type { ExportOptions } from '../../io/index.js'
import { placeOf, withDatabase } from '../database.js'
import { throwWithFlags } from '../flags.js'
import { write } from '../output/streams.js'
import { addFolderCommand, asOfOption, type TimeOptions, viewOf } from './common.js'

export function addExportCommand(program: Command): void {
  addFolderCommand(program, 'export', 'write the facts as RDF, CSV, JSON or EDN', [
    'varve export ./db books.ttl',
    'varve export ./db --format jsonl --as-of 3',
  ])
    .argument('[file]', 'where to write them; its extension picks the format, and .gz compresses', '-')
    .option('--format <format>', 'ntriples, nquads, turtle, trig, jsonld, csv, tsv, json, jsonl or edn')
    .option('--base <iri>', 'RDF: what names that are not IRIs are written under')
    .addOption(asOfOption())
    .action(runExport)
}

async function runExport(dir: string, file: string, options: ExportOptions & TimeOptions, command: Command) {
  const { exportFile, exportStream } = await import('../../io/index.js')
  const { format, base } = options
  await withDatabase(placeOf(dir, command), async (conn) => {
    const db = viewOf(conn.db(), options)
    if (file !== '-') await exportFile(db, file, { format, base })
    else
      for await (const text of exportStream(db, { format: format ?? 'edn', base }).setEncoding('utf8'))
        await write(text)
  }).catch(throwWithFlags)
}
