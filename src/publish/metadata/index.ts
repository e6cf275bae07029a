/** The metadata file: reading it, and applying it to a table's description. */
export { applyMetadata } from './apply.js';
export { findColumn } from './columns.js';
export { overridesFor, readMetadataFile } from './file.js';
export type { LocatedOverrides, MetadataFile } from './file.js';
export type { ColumnOverrides, TableOverrides } from './overrides.js';
