/** The library. All that is exported here is a promise, so it is little. */
export type { AdqlError } from './adql/error.js';
export { parse, type ParseOptions } from './adql/syntax/parse.js';
export { toAdql } from './adql/syntax/print.js';
export type * from './adql/tree.js';
export type { Field } from './catalog/field.js';
export type { Catalog, Column, SkyIndex, Table } from './catalog/model.js';
export { translate } from './translate/public.js';
