/**
 * Reads a text table whose header declares its columns and whose rows are single lines. The CDS,
 * IPAC and SExtractor readers parse their own headers, and leave the rows to this module.
 */
import type { Field, FieldType } from '../../../model/field.js';
import { OutputBuffer } from '../../write/output-buffer.js';
import { Columns, TOO_LARGE_FOR_LONG } from '../column.js';
import { badFile, BadValue, quoted } from '../errors.js';
import { leapSecondNote } from '../leap-seconds.js';
import { checkRows } from '../limits.js';
import type { CopyChunk, DeclaredRows, SourceTable } from '../reader.js';
import type { TextFile, TextReadOptions } from '../text/decode.js';
import { givenTypes } from '../text/options.js';
import { isString } from '../text/values.js';
import { type Cells, type CellSource, CellWriter, NullValues } from './cells.js';
import { Lines } from './lines.js';
import { type OpenType, TypeSurvey } from './survey.js';

export interface DeclaredColumn {
  readonly field: Field;
  /** An array takes this many cells of a row. */
  readonly repeat?: number;
  /** These values stand for NULL. An empty cell always does. */
  readonly nulls?: readonly string[];
  /** If this is set, the values decide the type, in an extra pass over the file. */
  readonly openType?: OpenType;
}

/** Finds the cells of each line. A new one is made for each pass over the file. */
export interface Splitter extends Cells {
  /** Sets `starts` and `ends` for a line that is not blank. Returns false if it is not a row. */
  split(lines: Lines): boolean;
}

export interface LineLayout {
  readonly file: TextFile;
  readonly firstLine: number;
  readonly columns: readonly DeclaredColumn[];
  readonly createSplitter: (warnings: string[]) => Splitter;
  readonly description?: string;
  readonly declaredRows?: DeclaredRows;
  readonly overflowed?: boolean;
  readonly notes: string[];
  readonly warnings?: string[];
}

const [TAB, LF] = [0x09, 0x0a];

export async function readLineTable(
  layout: LineLayout,
  options: TextReadOptions,
): Promise<SourceTable> {
  const { file, description, overflowed, notes, warnings = [] } = layout;
  const declared = layout.columns.map(({ field }) => field);
  const named = new Columns(declared, file, options, notes).fields;
  const given = givenTypes(
    named.map(({ name }) => name),
    options,
  );
  const sources = cellSources(layout.columns, options);
  const surveys = layout.columns.map(({ openType }, at) =>
    openType && !given.has(named[at]!.name) ? new TypeSurvey(openType) : undefined,
  );
  if (surveys.some(Boolean)) await surveyTypes(layout, sources, surveys, options);

  const fields = named.map((field, at) => {
    // An array keeps its type here. The import converts it afterwards, if the user asks for that.
    const type = sources[at]!.repeat ? undefined : given.get(field.name);
    return withType(field, type ?? surveys[at]?.type(field) ?? field);
  });
  const columns = new Columns(fields, file, options, notes);
  for (const [at, survey] of surveys.entries()) {
    if (survey?.exceedsLong) columns.list[at]!.note(TOO_LARGE_FOR_LONG);
  }
  const untyped = named.filter(
    (_, at) => layout.columns[at]!.openType === 'any' && surveys[at]?.isEmpty,
  );
  const declaredRows = layout.declaredRows && { ...layout.declaredRows };

  async function* chunks(): AsyncGenerator<CopyChunk> {
    const writers = columns.list.map((column, at) => {
      const onTime = leapSecondNote(column.field.name, notes);
      return new CellWriter(sources[at]!, column, { ...options, onTime });
    });
    const rows = new LineRows(layout, options, warnings);
    const out = new OutputBuffer();
    for await (const lines of rows.lines.blocks()) {
      for (let more = true; more;) {
        const before = rows.count;
        more = writeRows(rows, writers, out, columns);
        if (rows.count > before) yield { bytes: out.take(), rows: rows.count - before };
      }
      if (declaredRows) declaredRows.skipped = lines.number - layout.firstLine + 1 - rows.count;
    }
  }

  return {
    fields: columns.fields,
    untyped: untyped.map(({ name }) => name),
    ...{ description, notes, warnings, overflowed, declaredRows, chunks },
    close: () => Promise.resolve(),
  };
}

function withType(field: Field, { datatype, arraysize, xtype }: FieldType): Field {
  return { ...field, datatype, arraysize, xtype };
}

function cellSources(columns: readonly DeclaredColumn[], options: TextReadOptions): CellSource[] {
  let cells = 0;
  return columns.map(({ field, repeat, nulls = [] }) => {
    const texts = [...nulls, ...(options.nulls ?? [])].filter((text) => text !== '');
    const firstCell = cells;
    cells += repeat ?? 1;
    const values = texts.length > 0 ? new NullValues(texts, !isString(field)) : undefined;
    return { firstCell, repeat, nulls: values };
  });
}

/** Iterates over the lines that are rows, and splits each into cells. */
class LineRows {
  count = 0;
  readonly lines: Lines;
  readonly cells: Splitter;

  constructor(
    private readonly layout: LineLayout,
    private readonly options: TextReadOptions,
    warnings: string[],
  ) {
    this.lines = new Lines(layout.file, options);
    this.cells = layout.createSplitter(warnings);
  }

  next(): boolean {
    const { lines, layout } = this;
    while (lines.next()) {
      if (lines.number < layout.firstLine || lines.isBlank() || !this.cells.split(lines)) continue;
      checkRows(++this.count, layout.file, this.options);
      return true;
    }
    return false;
  }
}

async function surveyTypes(
  layout: LineLayout,
  sources: readonly CellSource[],
  surveys: readonly (TypeSurvey | undefined)[],
  options: TextReadOptions,
): Promise<void> {
  const open = sources.flatMap((source, at) =>
    surveys[at] ? { source, survey: surveys[at] } : [],
  );
  const rows = new LineRows(layout, options, []);
  const { starts, ends } = rows.cells;
  for await (const { bytes } of rows.lines.blocks()) {
    while (rows.next()) {
      for (const { source, survey } of open) {
        const start = starts[source.firstCell]!;
        const end = ends[source.firstCell]!;
        if (start < end && !source.nulls?.includes(bytes, start, end))
          survey.add(bytes, start, end);
      }
    }
  }
}

/** Short lines under a wide header grow a thousandfold, so a block alone does not bound a chunk. */
const CHUNK_BYTES = 64 * 1024;

/** Writes rows until a chunk is full. Returns true if the current block may hold more rows. */
function writeRows(
  rows: LineRows,
  writers: readonly CellWriter[],
  out: OutputBuffer,
  { fields, file }: Columns,
): boolean {
  const { lines, cells } = rows;
  while (out.length < CHUNK_BYTES) {
    if (!rows.next()) return false;
    let at = 0;
    try {
      for (; at < writers.length; at++) {
        writers[at]!.write(out, lines.bytes, cells);
        out.byte(TAB);
      }
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const { name } = fields[at]!;
      const hint = `If it means "missing", name it with --null. To keep it, pass --type ${name}=text.`;
      throw badFile(file, error.message, {
        place: `line ${lines.number}, column ${quoted(name)}`,
        hint,
      });
    }
    out.bytes[out.length - 1] = LF;
  }
  return true;
}
