/** Exports the functions that read a metadata file and apply it to a table's description. */
export { applyMetadata } from './apply.js';
export { findColumn } from '../../model/columns.js';
export { overridesFor, readMetadataFile } from './file.js';
export type { LocatedOverrides, MetadataFile } from './file.js';
export type { ColumnOverrides, TableOverrides } from './overrides.js';
