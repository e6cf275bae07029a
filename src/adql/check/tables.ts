/** Resolves a table name in a query to a published or uploaded table. */
import { memoize } from '../../base/memoize.js';
import { quote } from '../../base/quote.js';
import { closest } from '../../base/suggest.js';
import { delimit, foldCase, matches, spellName } from '../../model/identifiers.js';
import type { Catalog, Table } from '../../model/table.js';
import { matchingTables, schemaOf } from '../../model/table-lookup.js';
import type { Site } from '../functions/declaration.js';
import type { Identifier } from '../syntax/tree.js';
import { alternatives, MAX_CHOICES } from './mistakes.js';
import { written } from './name-index.js';

/** Copies the list, which gets an index, since a caller of `translate` may change it later. */
const tablesOf = memoize(({ tables }: Catalog) => [...tables]);

export class TableFinder {
  constructor(
    readonly catalog: Catalog,
    private readonly uploads: readonly Table[],
  ) {}

  /** `localNames` are the names of WITH queries, which are used only for suggestions. */
  find(parts: readonly Identifier[], localNames: readonly string[], site: Site): Table {
    const name = parts.at(-1)!;
    const schema = schemaOf(parts.slice(0, -1));
    const found = [tablesOf(this.catalog), this.uploads].flatMap((tables) =>
      matchingTables(tables, parts),
    );

    if (found.length === 0) {
      const hint = this.suggest(name, schema, localNames);
      site.fail('unknown-table', `No table ${written(...parts)}`, { hint });
    }
    if (found.length > 1) {
      const hint = `Write ${alternatives(distinctSpellings(found.slice(0, MAX_CHOICES)))}.`;
      site.fail('ambiguous-name', `More than one table is called ${written(...parts)}`, { hint });
    }
    return found[0]!;
  }

  private suggest(name: Identifier, schema: Identifier | undefined, localNames: readonly string[]) {
    const tables = [...this.uploads, ...this.catalog.tables];
    const inSchema = tables.filter((table) => schema && matches(schema, table.schema));
    const nearest = (among: readonly Table[]) => {
      const match = closest(name.text, new Set(among.map((table) => table.name)));
      return among.find((table) => table.name === match);
    };
    const quotedWhole = tables.find((table) => matches(name, `${table.schema}.${table.name}`));
    const table = quotedWhole ?? nearest(inSchema) ?? nearest(tables);
    const suggestion = table ? labelOf(table) : closest(name.text, localNames);
    if (suggestion !== undefined) return `Did you mean ${quote(suggestion)}?`;
    return schema && foldCase(schema.text) === 'tap_upload'
      ? 'An uploaded table must be sent with the query, in the UPLOAD parameter.'
      : '`SELECT table_name FROM TAP_SCHEMA.tables` lists the tables.';
  }
}

export function labelOf({ schema, name }: Table): string {
  return `${spellName(schema)}.${spellName(name)}`;
}

function distinctSpellings(tables: readonly Table[]): string[] {
  const labels = tables.map(labelOf);
  const needQuotes = new Set(labels.map(foldCase)).size < labels.length;
  const exact = ({ schema, name }: Table) => `${delimit(schema)}.${delimit(name)}`;
  return (needQuotes ? tables.map(exact) : labels).map(quote);
}
