/**
 * Shows a result as a table, sky plot, chart and list of files, and warns if it is incomplete. Each view is built
 * when its tab is first opened.
 */
import { counted } from '../../../../base/words.js';
import { byId, emptyState, fill } from '../dom.js';
import { showChart } from '../plot/chart.js';
import { showSky } from '../plot/sky.js';
import type { Tabs } from '../tabs.js';
import type { Query } from '../tap.js';
import { showFiles } from './files.js';
import { showGrid } from './grid.js';
import type { Result } from './read.js';

const VIEWS = new Map<string, (panel: HTMLElement, result: Result, query: Query) => void>([
  ['table', showGrid],
  ['sky', showSky],
  ['chart', showChart],
  ['links', showFiles],
]);

export class Output {
  readonly #tabs: Tabs;
  readonly #pendingViews = new Map<string, () => void>();

  constructor(tabs: Tabs) {
    this.#tabs = tabs;
    tabs.onSelect((id) => {
      this.#pendingViews.get(id)?.();
      this.#pendingViews.delete(id);
    });
    this.clear('Run a query to see its result here.');
  }

  /** Empties the views, so that old rows cannot be mistaken for a later query's result. */
  clear(reason: string): void {
    this.#pendingViews.clear();
    for (const id of VIEWS.keys()) fill(byId(id), emptyState(reason));
    fill(byId('summary'));
    fill(byId('shortfall'));
  }

  show(result: Result, query: Query, seconds: number): void {
    for (const [id, make] of VIEWS) this.#pendingViews.set(id, () => make(byId(id), result, query));
    const rows = counted(result.rows.length, 'row');
    const incomplete = result.ending === 'whole' ? '' : ' (incomplete)';
    fill(byId('summary'), `${rows}${incomplete} in ${seconds.toFixed(2)} s`);
    fill(byId('shortfall'), incompleteWarning(result, rows));
    this.#tabs.select(VIEWS.has(this.#tabs.selected) ? this.#tabs.selected : 'table');
  }
}

function incompleteWarning({ ending, error }: Result, rows: string): string | undefined {
  switch (ending) {
    case 'whole':
      return undefined;
    case 'cut':
      return `The result was cut at ${rows}; the query has more. To get the rest, download it or run it as a job.`;
    case 'broken':
      if (error !== undefined) return `The result broke off after ${rows}. ${error}`;
      return `The result broke off after ${rows}: the query failed part-way, or the connection was lost. Run it as a job to get all of it, or the cause.`;
  }
}
