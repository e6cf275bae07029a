/** Reads the YAML file of metadata that import, publish and `metadata apply` take. */
import { readFile } from 'node:fs/promises';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { decodeYaml } from '../../base/yaml-text.js';
import { matchName } from '../../model/match-name.js';
import type { TableName } from '../../model/table.js';
import { FILE_SCHEMA, type SchemaOverrides, type TableOverrides } from './overrides.js';

export interface MetadataFile {
  readonly path: string;
  readonly schemas: ReadonlyMap<string, SchemaOverrides>;
  /** Holds each table's overrides, keyed by `schema.table`. */
  readonly tables: ReadonlyMap<string, LocatedOverrides>;
  /** Holds the file's top-level keys, which describe the one table that the command names. */
  readonly table?: LocatedOverrides;
  /** Tells the user how the file was read, such as which encoding was assumed. */
  readonly notes: readonly string[];
}

export type Locate = (...keys: readonly PropertyKey[]) => string;

export interface LocatedOverrides extends TableOverrides {
  /** Returns the file and line of a key, such as `stars.yaml, line 7`. */
  readonly locate?: Locate;
}

export async function readMetadataFile(path: string): Promise<MetadataFile> {
  const { text, notes } = await readYamlText(path);
  return { ...parseMetadata(text, path), notes };
}

export async function readYamlText(path: string): Promise<{ text: string; notes: string[] }> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    const reason = codeOf(cause) === 'ENOENT' ? 'there is no such file' : messageOf(cause);
    throw new TapwellError('bad-file', `Cannot read ${path}: ${reason}.`, { cause });
  });
  const { text, encoding } = decodeYaml(bytes, path);
  const isLegacy = encoding === 'windows-1252';
  return { text, notes: isLegacy ? [`${path} is not UTF-8, and was read as Windows-1252.`] : [] };
}

/** Parses YAML and checks it against a schema. Each error names its line. */
export function parseYaml<Schema extends z.ZodType>(source: string, path: string, schema: Schema) {
  const lineCounter = new LineCounter();
  // Every scalar stays text, so that `epoch: 2016.0` and a column `007` keep their spelling.
  const document = parseDocument(source, {
    schema: 'failsafe',
    customTags: ['null'],
    stringKeys: true,
    prettyErrors: false,
    lineCounter,
  });
  const at = (offset: number) => `${path}, line ${lineCounter.linePos(offset).line}`;
  const locate: Locate = (...keys) => at(offsetOf(document, keys));

  const [error] = document.errors;
  if (error !== undefined) {
    const hint = error.code.includes('IMPLICIT_KEY')
      ? 'Check the indentation, and put text that holds a colon in quotes.'
      : undefined;
    throw new TapwellError('bad-file', `${at(error.pos[0])}: ${error.message}.`, { hint });
  }
  const result = schema.safeParse(valueOf(document, path));
  if (!result.success) {
    const problems = result.error.issues.map((issue) => describeIssue(issue, locate));
    throw new TapwellError('bad-file', problems.join('\n'));
  }
  return { data: result.data, locate };
}

export function parseMetadata(source: string, path: string): MetadataFile {
  const { data, locate } = parseYaml(source, path, FILE_SCHEMA);
  const { schemas = new Map<string, SchemaOverrides>(), tables = [], ...table } = data;
  const located = [...tables].map(([name, overrides]): [string, LocatedOverrides] => [
    name,
    { ...overrides, locate: (...keys) => locate('tables', name, ...keys) },
  ]);
  return {
    path,
    schemas,
    tables: new Map(located),
    table: Object.keys(table).length > 0 ? { ...table, locate } : undefined,
    notes: [],
  };
}

/** Returns the file's overrides for the one table that a command names. */
export function overridesFor(file: MetadataFile, table: TableName): LocatedOverrides {
  const name = `${table.schema}.${table.name}`;
  const key = matchName(name, file.tables.keys()) ?? matchName(table.name, file.tables.keys());
  if (key !== undefined && file.table !== undefined) {
    throw new TapwellError('bad-file', `${file.path} describes \`${name}\` twice.`, {
      hint: 'Move the keys at the top of the file under the name of the table.',
    });
  }
  if (key !== undefined) return file.tables.get(key)!;
  if (file.table !== undefined || file.tables.size === 0) return file.table ?? {};
  throw new TapwellError('bad-file', `${file.path} does not describe \`${name}\`.`, {
    hint:
      didYouMean(name, file.tables.keys()) ?? `It describes ${[...file.tables.keys()].join(', ')}.`,
  });
}

function valueOf(document: Document, path: string): unknown {
  try {
    return document.toJS({ mapAsMap: true });
  } catch (cause) {
    // This fails on an alias without an anchor, or on so many aliases that memory would run out.
    throw new TapwellError('bad-file', `${path}: ${messageOf(cause)}.`, { cause });
  }
}

function describeIssue(issue: z.core.$ZodIssue, locate: Locate): string {
  const keys = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]!] : issue.path;
  const subject = keys.length === 0 ? 'the file' : `\`${keys.join('.')}\``;
  return `${locate(...keys)}: ${subject} ${issue.message}`;
}

/** Returns the offset in the file of the deepest key of the path that exists. */
function offsetOf(document: Document, keys: readonly PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of keys) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && item.key.value === key)
      : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const marker = pair?.key ?? node;
    if (isNode(marker)) offset = marker.range?.[0] ?? offset;
  }
  return offset;
}
