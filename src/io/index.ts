export {
  type EntitySource,
  type ImportEntitiesOptions,
  type ImportProgress,
  type ImportResult,
  importEntities,
} from '../api/import-entities.js'
export { formatCsv } from './csv/format.js'
export { exportFile, exportStream } from './export.js'
export type { ExportFormat, Format } from './formats.js'
export { importFile, importStream } from './import.js'
export type { ColumnType, ExportOptions, FileProgress, ImportOptions } from './options.js'
export { contract, expand, prefixes } from './rdf/names.js'
export { type RdfSource, rdfSource } from './rdf/source.js'
export type { ByteSource } from './text/input.js'
