/** Opens the files and tables of an import, and reads shared columns with compatible types. */
import { join } from 'node:path';
import { openTable } from '../../formats/open-table.js';
import type { InputFile, SourceTable } from '../../formats/read/reader.js';
import { isString } from '../../formats/read/text/values.js';
import { listColumns, type ListedColumn } from '../../model/columns.js';
import type { FieldType } from '../../model/field.js';
import { isNumber } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { ImportOptions } from './options.js';
import { rereadable } from './rereadable.js';
import { type Input, type Unified, unifyColumns } from './unify.js';

type Types = ReadonlyMap<string, FieldType>;

export class Inputs {
  readonly list: Input[] = [];
  private readonly files: InputFile[] = [];
  private existing: readonly ListedColumn[] = [];
  private step: 'reading' | 'loading' = 'reading';

  constructor(
    private readonly options: ImportOptions,
    private readonly spoolDirectory: string,
  ) {}

  get description(): string | undefined {
    return this.list.find(({ table }) => table.description)?.table.description;
  }

  /** Opens every input. For an append, `old` is the existing table. */
  async open(old: Table | undefined): Promise<void> {
    const { files = [], sources = [], signal } = this.options;
    this.existing = old ? listColumns(old) : [];
    const types = this.knownTypes();
    for (const [index, given] of files.entries()) {
      const copy = join(this.spoolDirectory, `input-${index}`);
      const file = typeof given === 'string' ? await rereadable(given, copy, signal) : given;
      this.files.push(file);
      this.list.push(await this.openFile(file, types));
    }
    this.list.push(...sources.map((table, index) => ({ name: `source ${index + 1}`, table })));

    // If another file makes a column text, `1.50` must stay `1.50`. So a file that read the column
    // as numbers is opened again with the new type.
    const { columns, places } = this.unify();
    for (const [index, file] of this.files.entries()) {
      const { table } = this.list[index]!;
      const changed = table.fields.flatMap((field, at) => {
        const column = columns[places[index]![at]!]!;
        const differs =
          isString(field) !== isString(column) && !table.untyped?.includes(field.name);
        return differs ? [[field.name, column] as const] : [];
      });
      if (changed.length === 0 || !infersTypes(table)) continue;
      await table.close();
      this.list[index] = await this.openFile(file, new Map([...types, ...changed]));
    }
    this.step = 'loading';
  }

  /** Merges the inputs' current fields. Reading the rows may have widened them since `open`. */
  unify(): Unified {
    return unifyColumns(this.existing, this.list, this.options.overrides?.columns);
  }

  async close(): Promise<void> {
    const tables = [...this.list.map(({ table }) => table), ...(this.options.sources ?? [])];
    await Promise.all(tables.map((table) => table.close()));
  }

  /**
   * Returns the types that the existing table or the user has fixed. Existing numeric columns are
   * left out, because the new rows may need a wider type.
   */
  private knownTypes(): Types {
    const types = new Map<string, FieldType>();
    for (const column of this.existing.filter((column) => !isNumber(column))) {
      types.set(column.name, column).set(dbNameOf(column), column);
    }
    for (const [name, { type }] of this.options.overrides?.columns ?? [])
      if (type) types.set(name, type);
    return types;
  }

  private async openFile(file: InputFile, types: Types): Promise<Input> {
    const { options, spoolDirectory } = this;
    const table = await openTable(file, {
      nanAsNull: true,
      ...options,
      spoolDirectory,
      types: new Map(
        [...types].map(([name, { datatype, arraysize, xtype }]) => [
          name,
          { datatype, arraysize, xtype },
        ]),
      ),
      onProgress: (fraction) =>
        options.onProgress?.({ step: this.step, input: file.name, fraction }),
    });
    return { name: file.name, table, nulls: infersTypes(table) ? undefined : options.nulls };
  }
}

/** Only a reader that infers types sets `untyped`, and only such a reader accepts `types`. */
function infersTypes(table: SourceTable): boolean {
  return table.untyped !== undefined;
}
