/**
 * Resolves the parameters of `/data` to a list of files. Only the archive's own tables say which
 * files exist and where they are. A QUERY merely chooses among them by name.
 */
import { TapwellError } from '../../../base/errors.js';
import { quote } from '../../../base/quote.js';
import type { Caller } from '../../../model/caller.js';
import { quoteString } from '../../../model/identifiers.js';
import type { Catalog } from '../../../model/table.js';
import { adqlNameOf, tablesByAdqlName } from '../../../model/table-names.js';
import type { QueryContext } from '../../../query/context.js';
import { badParameter, type Parameters } from '../../../query/parameters.js';
import type { PrepareRewrite, QueryRequest } from '../../../query/request.js';
import { selectRows } from '../../../query/select-rows.js';
import { listOf, readChoice } from '../../tap-plus/parameters.js';
import type { Branch, SoarTable } from '../archive/tables.js';
import * as soar from '../archive/tables.js';
import { versionOf } from '../files/names.js';

export interface ListedFile {
  readonly name: string;
  readonly folder: string | undefined;
  readonly size: number | undefined;
}

export type SizedFile = ListedFile & { readonly size: number };

const MAX_FILES = 10_000;
const MAX_IDS = 100;
const NAMES_PER_QUERY = 1000;
const RETRIEVAL_TYPES = ['LAST_PRODUCT', 'PRODUCT', 'ALL_PRODUCTS'];

/**
 * Lists each table that describes files, with its columns for the name, the folder and the size.
 */
const LISTS: readonly (readonly [SoarTable, ...string[]])[] = [
  ...[
    ...soar.BRANCHES.flatMap(({ items, files }) => [items, files]),
    soar.AUXILIARY_FILES,
    soar.CALIBRATION_FILES,
    soar.ANCILLARY_FILES,
  ].map((table) => [table, 'filename', 'filepath', 'filesize'] as const),
  [soar.PUBLIC_FILES, 'file_name', 'filepath', 'file_size'],
];

/**
 * Looks files up through ADQL, so it sees exactly what is published, whether loaded or mirrored.
 */
export class Listing {
  constructor(
    private readonly queryContext: QueryContext,
    private readonly caller: Caller,
    private readonly catalog: Catalog,
    private readonly signal: AbortSignal,
  ) {}

  /** Returns all the requested files. Throws if there are none, or if one is not listed. */
  async filesFor(parameters: Parameters, prepareRewrite?: PrepareRewrite): Promise<ListedFile[]> {
    const type = readChoice(parameters, 'RETRIEVAL_TYPE', RETRIEVAL_TYPES);
    const adql = parameters.get('QUERY');
    const names = await (adql
      ? this.selectedBy({ adql, prepareRewrite })
      : this.versionsOf(parameters));
    const wanted = type === 'ALL_PRODUCTS' ? [...new Set(names)].sort() : latestOf(names);
    const files: ListedFile[] = [];
    for (let at = 0; at < wanted.length; at += NAMES_PER_QUERY) {
      files.push(...(await this.describe(wanted.slice(at, at + NAMES_PER_QUERY))));
    }
    return files;
  }

  private async selectedBy(
    query: Pick<QueryRequest, 'adql' | 'prepareRewrite'>,
  ): Promise<string[]> {
    const { metadata, data } = await this.runAdql(query);
    const column = metadata.findIndex(({ name }) => /^file_?name$/i.test(name));
    if (column < 0) throw badParameter('QUERY must select filepath,filename.');
    if (data.length === 0) throw new TapwellError('not-found', 'QUERY selects no file.');
    return data.map((row) => String(row[column]));
  }

  private async versionsOf(parameters: Parameters): Promise<string[]> {
    const [ids, oids] = [listOf(parameters, 'DATA_ITEM_ID'), listOf(parameters, 'DATA_ITEM_OID')];
    if (ids.length + oids.length === 0 || ids.length + oids.length > MAX_IDS) {
      throw badParameter(`Give a QUERY, or 1 to ${MAX_IDS} of data_item_id or data_item_oid.`);
    }
    const branch = readBranch(parameters);
    for (const oid of oids) ids.push(await this.idOf(branch, oid));
    const names: string[] = [];
    for (const id of ids) names.push(...(await this.versionsOfItem(branch, id)));
    return names;
  }

  private async idOf(branch: Branch, oid: string): Promise<string> {
    if (!/^\d{1,18}$/.test(oid)) throw badParameter(`${quote(oid)} is not a data_item_oid.`);
    const [row] = await this.rowsOf(branch.items, ['data_item_id'], `data_item_oid = ${oid}`);
    if (row === undefined) throw noSuchItem(branch, oid);
    return String(row[0]);
  }

  /** Lists an item's files from three tables, since an archive may have only one of them. */
  private async versionsOfItem(branch: Branch, id: string): Promise<string[]> {
    const inBranch = `data_type ${branch === soar.LOW_LATENCY ? '=' : '<>'} 'LL'`;
    const [first, last] = [`${id}_V`, `${id}_W`].map(quoteString);
    const rows = [
      ...(await this.rowsOf(branch.items, ['filename'], `data_item_id = ${quoteString(id)}`)),
      ...(await this.rowsOf(
        soar.PUBLIC_FILES,
        ['file_name'],
        `item_id = ${quoteString(id)} AND ${inBranch}`,
        ['file_name', 'item_id', 'data_type'],
      )),
      ...(
        await this.rowsOf(branch.files, ['filename'], `filename BETWEEN ${first} AND ${last}`)
      ).filter(([name]) => versionOf(String(name)).item === id),
    ];
    if (rows.length === 0) throw noSuchItem(branch, id);
    return rows.map(([name]) => String(name));
  }

  private async describe(names: readonly string[]): Promise<ListedFile[]> {
    const found = new Map<unknown, Omit<ListedFile, 'name'>>();
    const list = names.map(quoteString).join(', ');
    for (const [table, ...columns] of LISTS) {
      const rows = await this.rowsOf(table, columns, `${columns[0]} IN (${list})`);
      for (const [name, folder, size] of rows) {
        const known = found.get(name);
        found.set(name, {
          folder: known?.folder ?? (typeof folder === 'string' ? folder : undefined),
          size: known?.size ?? (typeof size === 'number' ? size : undefined),
        });
      }
    }
    return names.map((name) => {
      const file = found.get(name);
      if (file !== undefined) return { name, ...file };
      throw new TapwellError('not-found', `The archive lists no file ${quote(name)}.`);
    });
  }

  /** Selects rows. Returns none if a needed column is missing; other missing columns are NULL. */
  private async rowsOf(
    wanted: SoarTable,
    columns: readonly string[],
    condition: string,
    needed = columns.slice(0, 1),
  ) {
    const table = tablesByAdqlName(this.catalog).get(adqlNameOf(wanted));
    const has = (name: string) => table?.columns.some((column) => column.name === name);
    if (!needed.every(has)) return [];
    const list = columns.map((name) => (has(name) ? name : 'NULL')).join(', ');
    const adql = `SELECT ${list} FROM ${adqlNameOf(wanted)} WHERE ${condition}`;
    return (await this.runAdql({ adql })).data;
  }

  private runAdql(query: Pick<QueryRequest, 'adql' | 'prepareRewrite'>) {
    const tooLarge = () =>
      new TapwellError('too-large', `A request may select at most ${MAX_FILES} files.`, {
        hint: 'Select fewer, and only filepath,filename.',
      });
    const request = { ...query, caller: this.caller, maxrec: MAX_FILES };
    return selectRows(this.queryContext, request, this.signal, tooLarge);
  }
}

function readBranch(parameters: Parameters): Branch {
  const types = [...soar.BRANCHES.map(({ productType }) => productType), 'TELEMETRY'];
  const type = readChoice(parameters, 'PRODUCT_TYPE', types);
  const branch = soar.BRANCHES.find(({ productType }) => productType === type);
  if (branch === undefined) throw new TapwellError('forbidden', 'Telemetry is restricted.');
  return branch;
}

function noSuchItem({ productType }: Branch, id: string): TapwellError {
  return new TapwellError('not-found', `There is no ${productType} item ${quote(id)}.`);
}

/** Keeps each item's latest version. On a tie the first file wins, which is the item view's. */
function latestOf(names: readonly string[]): string[] {
  const latest = new Map<string, { name: string; version: number }>();
  for (const name of names) {
    const { item, version } = versionOf(name);
    if (version > (latest.get(item)?.version ?? -1)) latest.set(item, { name, version });
  }
  return Array.from(latest.values(), ({ name }) => name).sort();
}
