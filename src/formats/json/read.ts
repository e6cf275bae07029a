/** Reads `{"metadata": [...], "data": [...]}`, the JSON of TAP services, row by row. */
import { type Field, storageOf } from '../../model/field.js';
import { Columns } from '../read/column.js';
import { ChunkBuilder } from '../read/copy-text.js';
import { badFile, BadValue, locate } from '../read/errors.js';
import { leapSecondNote } from '../read/leap-seconds.js';
import type { CopyChunk, InputFile, SourceTable } from '../read/reader.js';
import { openText, type TextFile, type TextReadOptions } from '../read/text/decode.js';
import { flat, type Value, valueReader, widenToHold } from '../read/text/values.js';
import { type Json, JsonCursor } from './cursor.js';
import { fieldsOf } from './read-metadata.js';

const FORM = 'A table in JSON has the form {"metadata": [...], "data": [[...], ...]}.';

export async function readJson(
  input: InputFile,
  options: TextReadOptions = {},
): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const { fields } = new Columns(await readFields(file, options), file, options, notes);
  const table = {
    fields,
    notes,
    overflowed: false,
    async *chunks() {
      let hasData = false;
      for await (const [key, cursor] of members(file, options)) {
        if (key === 'data') {
          if (hasData) throw badFile(file, 'The JSON has "data" twice.');
          hasData = true;
          yield* readRows(cursor, { fields, notes }, file, options);
        } else if ((await cursor.value()) === 'true' && key === 'overflow') {
          table.overflowed = true;
        }
      }
      if (!hasData) throw badFile(file, 'The JSON has no "data".', { hint: FORM });
    },
    close: () => Promise.resolve(),
  };
  return table;
}

/** Yields the keys of the outermost object. The caller must read each key's value. */
async function* members(
  file: TextFile,
  options: TextReadOptions,
): AsyncGenerator<[string, JsonCursor]> {
  const cursor = new JsonCursor(file, options);
  try {
    if (!(await cursor.enter('{')))
      throw badFile(file, 'The JSON is not an object.', { hint: FORM });
    for (let key = await cursor.key(true); key !== undefined; key = await cursor.key(false)) {
      yield [key.toLowerCase(), cursor];
    }
    await cursor.end();
  } finally {
    await cursor.close();
  }
}

/** Finds the metadata, which DaCHS calls `columns`. It follows the data if the keys are sorted. */
async function readFields(file: TextFile, { signal }: TextReadOptions): Promise<Field[]> {
  for await (const [key, cursor] of members(file, { signal })) {
    if (key === 'metadata' || key === 'columns') return fieldsOf(await cursor.value(), file);
    if (!(await cursor.enter('['))) await cursor.value();
    else for (let first = true; (await cursor.element(first)) !== undefined;) first = false;
  }
  throw badFile(file, 'The JSON has no "metadata".', { hint: FORM });
}

/** Yields the rows for COPY, and widens `fields` in place if a text exceeds its declared type. */
async function* readRows(
  cursor: JsonCursor,
  { fields, notes }: { fields: Field[]; notes: string[] },
  file: TextFile,
  options: TextReadOptions,
): AsyncGenerator<CopyChunk> {
  if (!(await cursor.enter('[')))
    throw badFile(file, 'The data are not a list of rows.', { hint: FORM });
  const readers = fields.map((field) =>
    valueReader(field, { ...options, onTime: leapSecondNote(field.name, notes) }),
  );
  const texts = fields.map((field) => storageOf(field).type === 'text');
  const builder = new ChunkBuilder(file, options);
  const place = () => `line ${cursor.line}, row ${builder.rowCount + 1}`;
  for (let row = await cursor.element(true); row !== undefined; row = await cursor.element(false)) {
    if (!Array.isArray(row) || row.length !== fields.length) {
      const found = Array.isArray(row) ? `has ${row.length}` : 'is not a list of';
      throw badFile(file, `The row ${found} values, for ${fields.length} columns.`, {
        place: place(),
      });
    }
    for (const [cell, json] of row.entries()) {
      try {
        const value =
          typeof json === 'string' && options.nulls?.includes(json) ? null : valueOf(json);
        builder.add(readers[cell]!(value));
        if (!texts[cell]) continue;
        for (const text of flat(value)) fields[cell] = widenToHold(fields[cell]!, text ?? '');
      } catch (error) {
        throw locate(error, file, place(), fields[cell]!.name);
      }
    }
    builder.endRow();
    if (builder.full) yield* builder.take();
  }
  yield* builder.take();
}

function valueOf(json: Json): Value {
  if (json instanceof Map) throw new BadValue('The value is an object, which no column can hold.');
  return Array.isArray(json) ? json.map(valueOf) : json;
}
