/**
 * Reads the properties of a HATS catalogue, and finds the folder that holds its rows. HATS is a
 * folder of Parquet files, one for each tile of the sky (IVOA note "HATS: A Standard for the
 * Hierarchical Adaptive Tiling Scheme").
 */
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Field } from '../../model/field.js';
import { chooseTable } from '../read/choose-table.js';
import type { InputFile, ReadOptions } from '../read/reader.js';

export interface Dataset {
  /** This folder, and those below it, hold the Parquet files. */
  readonly folder: InputFile;
  /** The properties are empty if the folder is not a HATS catalogue. */
  readonly properties: Properties;
}

type Properties = ReadonlyMap<string, string>;

const MAX_PROPERTIES_BYTES = 2 ** 20;

/**
 * Returns the data set in a folder. A HATS collection holds a main catalogue, and margins and
 * indexes that repeat its rows. Those are separate tables, and only one of them is read.
 */
export async function findDataset(
  folder: InputFile,
  options: ReadOptions,
  notes: string[],
): Promise<Dataset> {
  const own = await catalogueAt(folder);
  const members = [];
  for (const name of own ? [] : (await readdir(folder.path)).sort()) {
    const catalogue = await catalogueAt(inside(folder, name));
    if (catalogue) members.push({ ...catalogue, name, number: members.length + 1 });
  }
  if (members.length === 0) {
    const only = { folder, properties: new Map(), ...own, number: 1 };
    return chooseTable([only], folder, options, notes);
  }
  const collection = await readProperties(join(folder.path, 'collection.properties'));
  const primary = basename(collection.get('hats_primary_table_url') ?? '');
  const preferred =
    members.find(({ name }) => name === primary) ??
    members.find(({ properties }) => properties.get('dataproduct_type') === 'object');
  return chooseTable(members, folder, options, notes, preferred);
}

/** Marks the columns that the properties name as the position, which is ICRS in degrees. */
export function withHatsPosition(fields: readonly Field[], properties: Properties): Field[] {
  const ucds = new Map([
    [properties.get('hats_col_ra'), 'pos.eq.ra;meta.main'],
    [properties.get('hats_col_dec'), 'pos.eq.dec;meta.main'],
  ]);
  return fields.map((field) => {
    const ucd = ucds.get(field.name);
    if (ucd === undefined) return field;
    const own = field.ucd === undefined || ucd.startsWith(field.ucd) ? ucd : field.ucd;
    return { ...field, ucd: own, unit: field.unit ?? 'deg' };
  });
}

export function inside(folder: InputFile, name: string): InputFile {
  return { ...folder, path: join(folder.path, name), name: join(folder.name, name) };
}

async function catalogueAt(folder: InputFile): Promise<Dataset | undefined> {
  // The first version of HATS had only the second name.
  for (const name of ['hats.properties', 'properties']) {
    const properties = await readProperties(join(folder.path, name));
    if (![...properties.keys()].some((key) => /^(hats_|dataproduct_type$)/.test(key))) continue;
    const dataset = inside(folder, 'dataset');
    const exists = await stat(dataset.path).catch(() => undefined);
    return { folder: exists?.isDirectory() ? dataset : folder, properties };
  }
  return undefined;
}

/** Reads the `key=value` lines of a Java properties file. A missing file has no properties. */
async function readProperties(path: string): Promise<Properties> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats?.isFile() || stats.size > MAX_PROPERTIES_BYTES) return new Map();
  const lines = (await readFile(path, 'utf8')).split(/[\r\n]+/);
  const pairs = lines.flatMap((line) => {
    const [, key, value] = /^([\w.-]+)\s*[=:](.*)$/.exec(line.trim()) ?? [];
    return key === undefined
      ? []
      : [[key, unescaped(value!.trim()).replace(/[\0\p{Surrogate}]/gu, '')] as const];
  });
  return new Map(pairs);
}

function unescaped(value: string): string {
  return value.replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code?: string, character?: string) =>
    code === undefined ? character! : String.fromCharCode(parseInt(code, 16)),
  );
}
