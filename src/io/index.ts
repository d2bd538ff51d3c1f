export {
  type EntitySource,
  type ImportEntitiesOptions,
  type ImportProgress,
  type ImportResult,
  importEntities,
} from '../api/import-entities.js'
