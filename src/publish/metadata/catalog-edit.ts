/** Changes the catalogue in one transaction, and keeps foreign keys and sky indexes up to date. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { didYouMean } from '../../base/suggest.js';
import { loadCatalog, removePublished, savePublished, saveSchema } from '../../db/catalog/store.js';
import { findColumn, listColumns, PUBLISHED_NAME_FIRST } from '../../model/columns.js';
import { matchName } from '../../model/match-name.js';
import { findPosition } from '../../model/positions.js';
import {
  dbNameOf,
  type ForeignKey,
  relationOf,
  type Schema,
  type Table,
  type TableName,
} from '../../model/table.js';
import { selectTables } from '../../model/table-lookup.js';
import { labelOf, parseName } from '../../model/table-names.js';
import { type Applied, applyMetadata } from './apply.js';
import type { LocatedOverrides, MetadataFile } from './file.js';
import { readHistory, recordFound, recordWithdrawn } from './history.js';
import { keepEdits } from './keep-edits.js';
import { withSkyIndexes } from './sky-indexes.js';

export class CatalogEdit {
  private constructor(
    readonly client: pg.ClientBase,
    /** Without TAP_SCHEMA's own. */
    public tables: readonly Table[],
    public schemas: readonly Schema[],
  ) {}

  /** Other changes wait until the client's transaction ends; readers do not. */
  static async begin(client: pg.ClientBase): Promise<CatalogEdit> {
    await client.query('LOCK TABLE tapwell.published IN SHARE ROW EXCLUSIVE MODE');
    return CatalogEdit.read(client);
  }

  /** For a caller that will not save. */
  static async read(client: pg.ClientBase): Promise<CatalogEdit> {
    const { tables, schemas = [] } = await loadCatalog(client);
    return new CatalogEdit(
      client,
      tables.filter(({ origin }) => origin !== 'system'),
      schemas,
    );
  }

  /** The published tables that `SCHEMA` or `SCHEMA.TABLE` names; at least one. */
  select(text: string): Table[] {
    const found = selectTables(this.tables, parseName(text));
    if (found.length > 0) return found;
    const names = this.tables.flatMap((table) => [table.schema, labelOf(table)]);
    throw new TapwellError('not-found', `Nothing is published as \`${text}\`.`, {
      hint: didYouMean(text, names),
    });
  }

  entryOf(relation: readonly [schema: string, name: string]): Table | undefined {
    return this.tables.find((table) => isDeepStrictEqual(relationOf(table), relation));
  }

  /** A table as its source describes it now, with the edits that the operator has made to it. */
  async refresh(fresh: Table): Promise<Applied> {
    const { found, withdrawn } = await readHistory(this.client, relationOf(fresh));
    const edited = this.entryOf(relationOf(fresh)) ?? withdrawn;
    await recordFound(this.client, fresh);
    if (!found || edited?.origin !== fresh.origin) return { table: fresh, warnings: [] };
    return keepEdits(this.withResolvedKeys(found), edited!, fresh);
  }

  /** Saves a table, and rewrites the keys that lead to it where its columns have new names. */
  async save(draft: Table): Promise<Table> {
    const previous = this.entryOf(relationOf(draft));
    if (previous !== undefined) await this.forget(previous);
    const namesake = this.tables.find((other) => labelOf(other) === labelOf(draft));
    if (namesake !== undefined) {
      const owner = relationOf(namesake).join('.');
      throw new TapwellError('conflict', `The name \`${labelOf(draft)}\` is taken by ${owner}.`, {
        hint: 'Unpublish that first.',
      });
    }
    const table = followRenames(await withSkyIndexes(this.client, draft), previous ?? draft, draft);
    const saved = await this.put(this.withResolvedKeys(table));

    for (const other of this.tables) {
      const followed = other === saved ? other : followRenames(other, previous ?? saved, saved);
      if (!isDeepStrictEqual(followed, other)) await this.put(followed);
    }
    return saved;
  }

  /** The data stay, and so does the description, for when the table is published again. */
  async withdraw(table: Table): Promise<void> {
    await recordWithdrawn(this.client, table);
    await this.forget(table);
  }

  /** Fills in what is not yet said of a schema. */
  async introduceSchema(schema: Schema): Promise<void> {
    const known = this.schemas.find(({ name }) => name === schema.name);
    await this.putSchema(patch(schema, known ?? {}));
  }

  async applySchemas({ schemas, path }: MetadataFile): Promise<void> {
    const names = this.tables.map(({ schema }) => schema);
    for (const [wanted, overrides] of schemas) {
      const name = matchName(wanted, names);
      if (name === undefined) {
        throw new TapwellError('not-found', `${path}: No schema \`${wanted}\` is published.`, {
          hint: didYouMean(wanted, names),
        });
      }
      const known = this.schemas.find((schema) => schema.name === name);
      await this.putSchema(patch<Schema>(known ?? { name }, overrides));
    }
  }

  /** A key that an operator wrote must lead somewhere, or it would silently not be shown. */
  *danglingKeys(table: Table): Generator<string> {
    for (const { target, columns } of table.foreignKeys ?? []) {
      const [found] = selectTables(this.tables, target);
      const missing = columns.find(({ to }) => !found?.columns.some(({ name }) => name === to));
      if (missing === undefined) continue;
      const what = found === undefined ? labelOf(target) : `${labelOf(target)}.${missing.to}`;
      yield `${labelOf(table)}: A foreign key is not listed while \`${what}\` is not published.`;
    }
  }

  private withResolvedKeys(table: Table): Table {
    const foreignKeys = table.foreignKeys?.map((key) => {
      const target =
        selectTables(this.tables, key.target)[0] ?? this.entryOf(nameParts(key.target));
      return target === undefined ? key : retarget(key, target, target);
    });
    return patch(table, { foreignKeys });
  }

  private async put(table: Table): Promise<Table> {
    await savePublished(this.client, table);
    this.tables = [...this.tables.filter((other) => labelOf(other) !== labelOf(table)), table];
    return table;
  }

  private async forget(table: Table): Promise<void> {
    await removePublished(this.client, table);
    this.tables = this.tables.filter((other) => labelOf(other) !== labelOf(table));
  }

  private async putSchema(schema: Schema): Promise<void> {
    await saveSchema(this.client, schema);
    this.schemas = [...this.schemas.filter(({ name }) => name !== schema.name), schema];
  }
}

/** Applies overrides to a table that exists, where a new UCD or name can reveal its position. */
export function editTable(before: Table, overrides: LocatedOverrides): Applied {
  const { table, warnings } = applyMetadata(before, overrides);
  const unused = [...(overrides.columns ?? [])]
    .filter(([, { type, index }]) => type !== undefined || index !== undefined)
    .map(([name]) => overrides.locate?.('columns', name) ?? labelOf(table))
    .map((place) => `${place}: Only import acts on \`type\` and \`index\`.`);
  const isOpen =
    overrides.position === undefined && !table.position && !findPosition(before.columns);
  const position = isOpen ? findPosition(table.columns) : undefined;
  return { table: patch(table, { position }), warnings: [...warnings, ...unused] };
}

const nameParts = ({ schema, name }: TableName) => [schema, name] as const;

/** Points the keys of `table` that led to `before` at `after`, which is the same relation. */
function followRenames(table: Table, before: Table, after: Table): Table {
  const foreignKeys = table.foreignKeys?.map((key) => {
    const leadsThere = [labelOf(before), relationOf(before).join('.')].includes(
      labelOf(key.target),
    );
    return leadsThere ? retarget(key, before, after) : key;
  });
  return patch(table, { foreignKeys });
}

function retarget(key: ForeignKey, before: Table, after: Table): ForeignKey {
  const columns = key.columns.map(({ from, to }) => {
    const old = findColumn(listColumns(before), to, PUBLISHED_NAME_FIRST);
    return { from, to: findColumn(listColumns(after), old ? dbNameOf(old) : to)?.name ?? to };
  });
  return { ...key, target: { schema: after.schema, name: after.name }, columns };
}
