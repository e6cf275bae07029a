/** Offers the keywords, functions, tables and columns that fit at the cursor. */
import type { Completion, CompletionSource } from '@codemirror/autocomplete';
import { delimit } from '../../../../model/identifiers.js';
import type { ServiceDescription } from '../../api.js';
import type { Catalog, ColumnEntry } from '../catalog.js';
import { type Scope, scopeAt, type Source } from './scope.js';
import { type Name, partsOf, refersTo } from './tokens.js';

/** Holds a column's name as a query spells it, and any other details that are known. */
export type KnownColumn = Pick<ColumnEntry, 'name'> & Partial<ColumnEntry>;

export interface KnownTable {
  readonly name: string;
  readonly description?: string | null;
  /** The columns of an upload. A published table's columns come from the catalogue. */
  readonly columns?: readonly KnownColumn[];
}

export interface Vocabulary {
  readonly service: ServiceDescription;
  readonly catalog: Catalog;
  readonly uploads: () => readonly KnownTable[];
}

const PHRASES = new Map(['GROUP', 'ORDER'].map((word) => [word, `${word} BY`]));

export function completionSource({ service, catalog, uploads }: Vocabulary): CompletionSource {
  const language = languageOptions(service);
  // Without TAP_SCHEMA there are still keywords to offer, and the table list shows the failure.
  const nothing = () => ({ entries: [] });

  const columnsOf = async (source: Source, tables: readonly KnownTable[]) => {
    const columns: KnownColumn[] = source.columns.map((name) => ({ name }));
    for (const written of source.tables) {
      const table = tables.find(({ name }) => refersTo(written, partsOf(name)));
      if (table === undefined) continue;
      columns.push(
        ...(table.columns ?? (await catalog.columnsOf(table.name).catch(nothing)).entries),
      );
    }
    return columns;
  };

  return async ({ state, pos, explicit }) => {
    const scope = scopeAt(state.doc.toString(), pos);
    if (scope === undefined || !(explicit || opensAutomatically(scope, pos))) return null;
    const { nameStart, wordStart, qualifier, sources } = scope;
    const tables: KnownTable[] = [...uploads(), ...(await catalog.tables().catch(nothing)).entries];
    if (scope.wants === 'table') {
      const options = [...scope.withQueries.flatMap(labelOption), ...tables.map(tableOption)];
      return { from: nameStart, options };
    }

    const owners = sources.filter(({ label }) => refersTo(qualifier, label));
    const visible = qualifier.length > 0 ? owners.slice(0, 1) : owners;
    const columns = await Promise.all(visible.map((source) => columnsOf(source, tables)));
    const quoting = state.sliceDoc(wordStart, pos).startsWith('"');
    const options = columns.flat().map((column) => columnOption(column, quoting));
    if (qualifier.length === 0 && !quoting)
      options.push(...sources.flatMap(labelOption), ...language);
    return { from: wordStart, options };
  };
}

/**
 * Decides whether to open completions unasked. They must not replace an alias when the user presses
 * Enter after it.
 */
function opensAutomatically({ wants, nameStart }: Scope, cursor: number): boolean {
  return wants !== 'alias' && cursor - nameStart > (wants === 'alias or keyword' ? 2 : 0);
}

function languageOptions({ keywords, functions }: ServiceDescription): Completion[] {
  return [
    ...keywords.map((word) => ({ label: PHRASES.get(word) ?? word, type: 'keyword' })),
    ...functions.map(({ name, signatures, description }) => ({
      label: name,
      apply: `${name}(`,
      type: 'function',
      detail: 'function',
      info: [...signatures, description].filter(Boolean).join('\n'),
      boost: -1,
    })),
  ];
}

function tableOption({ name, description }: KnownTable): Completion {
  return { label: name, type: 'table', info: description ?? undefined };
}

function labelOption({ label }: Source): Completion[] {
  const spelled = ({ text, delimited }: Name) => (delimited ? delimit(text) : text);
  const name = label.at(-1);
  // A name of underscores stands for the word that is being typed.
  return name && !/^_+$/.test(name.text) ? [{ label: spelled(name), type: 'table' }] : [];
}

/** Builds a column's completion. It matches the unquoted name unless the user typed a quote. */
function columnOption(
  { name, type, unit, description }: KnownColumn,
  quoting: boolean,
): Completion {
  const bare = partsOf(name)[0]!.text;
  const delimited = delimit(bare);
  return {
    label: quoting ? delimited : bare,
    displayLabel: quoting || name === bare ? undefined : name,
    apply: quoting ? delimited : name,
    type: 'column',
    detail: [type, unit].filter(Boolean).join(' · '),
    info: description ?? undefined,
    boost: 1,
  };
}
