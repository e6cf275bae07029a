/** Finds a delimited table's column names, units and first data row from its first lines. */
import type { TextFile, TextReadOptions } from '../read/text/decode.js';
import type { Body } from '../read/text/rows.js';
import { findHeader, noTable } from './header.js';
import type { Line } from './lines.js';
import { nonDataRules } from './non-data.js';
import { type RdbColumn, rdbColumns } from './rdb.js';
import { type Sample, usualWidth } from './sample.js';
import { checkTitles } from './titles.js';
import { isUnits, unitOf } from './units.js';
import { type ColumnMetadata, isVizier, vizierColumns, vizierTitle, vizierUnit } from './vizier.js';

export interface Layout {
  readonly body: Body;
  /** Has one name for each cell of a row. A name that the file omits is empty. */
  readonly names: readonly string[];
  readonly metadata: readonly ColumnMetadata[];
  /** Is set if the file declares which columns are numbers and which are text. */
  readonly declared?: readonly RdbColumn['declared'][];
  readonly description?: string;
  readonly quotedHeader: boolean;
}

export function findLayout(
  file: TextFile,
  sample: Sample,
  options: TextReadOptions,
  notes: string[],
): Layout {
  const header = options.header === false ? undefined : findHeader(file, sample, options);
  const below = sample.rows.filter(({ line }) => line > (header?.line ?? 0));
  const first = header ?? below[0];
  if (first === undefined) throw noTable(file);
  if (first.error && first.kind === 'row') throw first.error;
  const above = sample.lines.filter(({ line }) => line < first.line);
  if (options.skip === undefined) checkTitles(file, above, first.line);
  if (above.length > 0) {
    notes.push(`The table starts on line ${first.line}; the lines above it are passed over.`);
  }
  if (header?.kind === 'comment') {
    notes.push(`The comment on line ${header.line} is read as the names of the columns.`);
  }

  const { lastLine = header, units, rdb } = header ? readSubheader(sample, header, notes) : {};
  const firstLine = lastLine?.nextLine ?? first.line;
  const rows = below.filter(({ line }) => line >= firstLine);
  const names = header?.cells.map((name) => (options.verbatim ? name : name.trim())) ?? [];
  const width = header ? widthOf(names, rows) : first.cells.length;
  const described = vizierColumns(above);
  const subheader = below.find(({ line }) => line < firstLine)?.cells;
  const extent = { file, dialect: sample.dialect, firstLine, width };
  return {
    body: { ...extent, ...nonDataRules(extent, sample, options), header: header?.cells, subheader },
    names: Array.from({ length: width }, (_, cell) => names[cell] ?? ''),
    metadata: names.map((name, cell) => ({
      unit: units?.[cell],
      description: rdb?.[cell]?.description,
      ...described.get(name),
    })),
    declared: rdb?.map(({ declared }) => declared),
    description: vizierTitle(above),
    quotedHeader: first.quoted,
  };
}

interface Subheader {
  /** The last line above the data. */
  readonly lastLine?: Line;
  readonly units?: readonly (string | undefined)[];
  readonly rdb?: readonly RdbColumn[];
}

/** Reads what stands between the names and the data: units, RDB's definitions, or a rule. */
function readSubheader({ lines, rows, dialect }: Sample, header: Line, notes: string[]): Subheader {
  // VizieR's rule has one dash for each character of a column, and its units may all be blank.
  const isDashes = (line?: Line) => line?.cells.every((cell) => /^-+$/.test(cell.trim()));
  const [next, after] = lines.filter(({ kind, line }) => kind !== 'comment' && line > header.line);
  if (isVizier(lines) && next && after?.line === header.nextLine + 1 && isDashes(after)) {
    notes.push(`Line ${next.line} is read as the units of the columns.`);
    return { lastLine: after, units: next.cells.map(vizierUnit) };
  }
  if (isVizier(lines) && isDashes(next)) return { lastLine: next };

  const [row, ...data] = rows.filter(({ line }) => line > header.line);
  const rule = next?.kind === 'rule' ? next : undefined;
  if (row === undefined || row.cells.length < header.cells.length) return { lastLine: rule };
  const isTabbed = dialect.delimiter === '\t' || header.cells.length === 1;
  const rdb = isTabbed && header.kind === 'row' && !rule ? rdbColumns(row, data) : undefined;
  if (rdb !== undefined) {
    notes.push(`Line ${row.line} is read as RDB's definitions of the columns.`);
    return { lastLine: row, rdb };
  }
  if (!isUnits(row, data)) return { lastLine: rule };
  notes.push(`Line ${row.line} is read as the units of the columns.`);
  return { lastLine: !rule && after?.kind === 'rule' ? after : row, units: row.cells.map(unitOf) };
}

/** Returns the number of cells in a row. The header alone, or the rows alone, may end in delimiters. */
function widthOf(names: readonly string[], rows: readonly Line[]): number {
  const width = usualWidth(rows);
  const named = names.findLastIndex(Boolean) + 1;
  const padded = rows.every(
    ({ cells }) => cells.length === width && cells.slice(names.length).every((cell) => cell === ''),
  );
  return rows.length > 0 && width >= named && padded ? width : names.length;
}
