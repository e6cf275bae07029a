/** Parses the YAML header of an ECSV file (Astropy's APE 6) into fields and a delimiter. */
import { parseDocument } from 'yaml';
import type { Datatype, Field, FieldType } from '../../model/field.js';
import { badFile, quoted } from '../read/errors.js';
import { SERIALIZED_COLUMNS } from '../read/masks.js';
import type { ReadOptions } from '../read/reader.js';
import { type TextFile, utf8Blocks } from '../read/text/decode.js';
import { TIMESTAMP } from '../read/text/infer.js';
import { Records } from '../read/text/records.js';

export interface HeaderColumn {
  readonly field: Field;
  /** The datatype as the header spells it. */
  readonly declared: string;
  /** True if each cell is a JSON value. */
  readonly isJson: boolean;
}

export interface Header {
  readonly columns: readonly HeaderColumn[];
  readonly delimiter: string;
  readonly description: string | undefined;
  /** True if astropy split some columns into several, as it does to write their masks. */
  readonly hasSerializedColumns: boolean;
  /** The line after the header, on which the names of the columns are repeated. */
  readonly namesLine: number;
}

const MAX_HEADER_BYTES = 2 * 2 ** 20;

const NUMBERS: ReadonlyMap<string, Datatype> = new Map([
  ['bool', 'boolean'],
  ['int8', 'short'],
  ['uint8', 'unsignedByte'],
  ['int16', 'short'],
  ['uint16', 'int'],
  ['int32', 'int'],
  ['uint32', 'long'],
  ['int64', 'long'],
  ['uint64', 'long'],
  ['float16', 'float'],
  ['float32', 'float'],
  ['float64', 'double'],
  ['float128', 'double'],
  ['complex64', 'floatComplex'],
  ['complex128', 'doubleComplex'],
  ['complex256', 'doubleComplex'],
]);

export async function readHeader(file: TextFile, { signal }: ReadOptions): Promise<Header> {
  const lines = await headerLines(file, { signal });
  const header = parseYaml(lines, file);
  const list = member(header, 'datatype');
  if (!Array.isArray(list)) throw badFile(file, 'The ECSV header has no list under `datatype`.');
  const delimiter = member(header, 'delimiter') ?? ' ';
  if (typeof delimiter !== 'string' || !/^[ ,;|\t]$/.test(delimiter)) {
    throw badFile(file, 'The delimiter in the ECSV header must be a space or a comma.');
  }
  const meta = member(header, 'meta');
  const serialized = member(meta, SERIALIZED_COLUMNS);
  const columns = list.map((column) => ({
    field: fieldOf(column, serialized, file),
    declared: text(column, 'datatype') ?? '',
    isJson: text(column, 'subtype') === 'json',
  }));
  return {
    columns,
    delimiter,
    description: text(meta, 'description'),
    hasSerializedColumns: serialized !== undefined,
    namesLine: lines.length + 1,
  };
}

async function headerLines(file: TextFile, options: ReadOptions): Promise<string[]> {
  const scanner = new Records(file, { delimiter: ',', quotes: false, trim: false });
  const lines: string[] = [];
  let bytes = 0;
  const reachesNames = () => {
    for (let line; (line = scanner.skipLine()) !== undefined; lines.push(line)) {
      if (!/^\s*(#|$)/.test(line)) return true;
    }
    return false;
  };
  for await (const block of utf8Blocks(file, options)) {
    scanner.feed(block);
    if (reachesNames()) return lines;
    if ((bytes += block.length) > MAX_HEADER_BYTES)
      throw badFile(file, 'The ECSV header is longer than 2 MiB.');
  }
  scanner.finish();
  reachesNames();
  return lines;
}

/**
 * Matches a key whose `|` is on the next line, at the key's own indentation. ESA's archives write
 * the query that way, and astropy reads it, but YAML forbids it. The `|` is moved up, and told that
 * the text is indented by one space, since the query's own lines may be indented in any way.
 */
const DETACHED_BLOCK = /^(?<indent> *)(?<key>[^\s:][^:\n]*:) *\n\1(?<style>[|>][-+]?) *$/gm;

/** Parses the header, keeping scalars as text. Astropy's own YAML tags cause only warnings. */
function parseYaml(lines: readonly string[], file: TextFile): unknown {
  const source = lines.map((line) => line.replace(/^\s*(##.*|#\s*%ECSV.*|#\s?|$)/, '')).join('\n');
  const document = parseDocument(source.replace(DETACHED_BLOCK, '$<indent>$<key> $<style>1\n'), {
    schema: 'failsafe',
    customTags: ['null'],
    uniqueKeys: false,
  });
  const [error] = document.errors;
  if (error !== undefined) {
    const reason = `The ECSV header is not valid YAML: ${error.message.replace(/ at line [^]*/, '')}.`;
    throw badFile(file, reason, { place: `line ${error.linePos?.[0].line ?? 1}` });
  }
  try {
    return document.toJS({ mapAsMap: true });
  } catch (cause) {
    throw badFile(file, 'The aliases in the ECSV header cannot be resolved.', { cause });
  }
}

/** Looks up a key in a mapping, or in an ordered mapping, which YAML writes as a list. */
function member(node: unknown, key: string): unknown {
  const maps = (Array.isArray(node) ? node : [node]).filter((item) => item instanceof Map);
  return maps.find((map) => map.has(key))?.get(key);
}

function text(node: unknown, key: string): string | undefined {
  const value = member(node, key);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function fieldOf(column: unknown, serialized: unknown, file: TextFile): Field {
  const name = text(column, 'name') ?? '';
  const meta = member(column, 'meta');
  const type = typeOf(column);
  if (type === undefined) {
    const reason = `The datatype ${quoted(text(column, 'datatype') ?? '')} is not one of ECSV's.`;
    throw badFile(file, reason, { place: `column ${quoted(name)}` });
  }
  const time = member(serialized, name);
  const scale = text(time, '__class__')?.endsWith('.Time') ? text(time, 'scale') : undefined;
  const xtype = text(meta, 'xtype');
  const isIso =
    xtype === 'timestamp' || (scale && /^(isot?|fits)$/.test(text(time, 'format') ?? ''));
  return {
    name,
    xtype,
    ...(isIso && type.datatype === 'char' && type.xtype === undefined ? TIMESTAMP : type),
    unit: votableUnit(text(column, 'unit')),
    ucd: text(meta, 'ucd'),
    utype: text(meta, 'utype'),
    description: text(column, 'description'),
    timesys:
      scale && scale !== 'utc'
        ? { timescale: scale.toUpperCase(), refposition: 'UNKNOWN' }
        : undefined,
  };
}

/**
 * Returns a column's type, or undefined if its datatype is unknown. An array of numbers has a
 * subtype such as `float64[2,3]` or `int64[null]`. Other JSON is stored as text.
 */
function typeOf(column: unknown): FieldType | undefined {
  const datatype = text(column, 'datatype') ?? '';
  if (datatype.startsWith('datetime64')) return TIMESTAMP;
  if (NUMBERS.has(datatype)) return { datatype: NUMBERS.get(datatype)! };
  if (!/^(string|str|object|timedelta64.*)$/.test(datatype)) return undefined;

  const [, element = '', shape = ''] = /^(\w+)\[(.+)]$/.exec(text(column, 'subtype') ?? '') ?? [];
  // Only the outermost dimension of a VOTable array may vary, and only the innermost of ECSV's.
  if (!NUMBERS.has(element) || !/^(null|\d{1,6}(, ?\d{1,6})*)$/.test(shape)) {
    return { datatype: 'char', arraysize: '*' };
  }
  const arraysize = shape === 'null' ? '*' : shape.split(/, ?/).reverse().join('x');
  return { datatype: NUMBERS.get(element)!, arraysize };
}

/** Converts a unit to VOUnits: astropy's `erg / (cm2 s)` becomes `erg/(cm**2.s)`. */
function votableUnit(unit: string | undefined): string | undefined {
  return unit
    ?.replace(/ +/g, ' ')
    .replace(/ ?\/ ?/g, '/')
    .replace(/^(1e[-+]?\d+) /, '$1')
    .replaceAll(' ', '.')
    .replace(/(?<![\d.]e|\blog)(?<=[A-Za-z])(-?\d+)/g, '**$1');
}
