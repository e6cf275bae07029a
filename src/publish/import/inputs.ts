/** The files and sources of an import in, open inputs whose columns agree out. */
import { join } from 'node:path';
import { openTable } from '../../formats/open-table.js';
import type { InputFile, SourceTable } from '../../formats/read/reader.js';
import { isString } from '../../formats/read/text/values.js';
import type { FieldType } from '../../model/field.js';
import { isNumber } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { listColumns, type ListedColumn } from '../metadata/columns.js';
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

  /** `old` is the table that is appended to. */
  async open(old: Table | undefined): Promise<void> {
    const { files = [], sources = [], signal } = this.options;
    this.existing = old ? listColumns(old) : [];
    const types = this.knownTypes();
    for (const [index, path] of files.entries()) {
      const file = await rereadable(path, join(this.spoolDirectory, `input-${index}`), signal);
      this.files.push(file);
      this.list.push(await this.openFile(file, types));
    }
    this.list.push(...sources.map((table, index) => ({ name: `source ${index + 1}`, table })));

    // `1.50` must stay `1.50` in a column that another file makes text, so its file is read anew.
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

  /** By the fields as they are now, which reading may have widened. */
  unify(): Unified {
    return unifyColumns(this.existing, this.list, this.options.overrides?.columns);
  }

  async close(): Promise<void> {
    const tables = [...this.list.map(({ table }) => table), ...(this.options.sources ?? [])];
    await Promise.all(tables.map((table) => table.close()));
  }

  /** Numbers are left to the reader, since new rows may need a wider type. */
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

/** Only such a reader says which types it could not infer, and only it takes others. */
function infersTypes(table: SourceTable): boolean {
  return table.untyped !== undefined;
}
