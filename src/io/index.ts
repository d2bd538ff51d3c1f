export {
  type EntitySource,
  type ImportEntitiesOptions,
  type ImportProgress,
  type ImportResult,
  importEntities,
} from '../api/import-entities.js'
export { formatCsv } from './csv/format.js'
export type { ExportFormat, Format } from './formats.js'
export type { ColumnType, ExportOptions, FileProgress, ImportOptions } from './options.js'
