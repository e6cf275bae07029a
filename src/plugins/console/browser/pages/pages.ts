/**
 * Switches between the query, the page about the archive, a table's page and a user's own pages. The
 * URL's fragment says which is shown, so links work behind any path prefix.
 */
import { messageOf } from '../../../../base/errors.js';
import type { ServiceDescription } from '../../api.js';
import { myTablesPage } from '../account/my-tables.js';
import { tokensPage } from '../account/tokens.js';
import type { Catalog } from '../catalog.js';
import { byId, fill, h, note, renderMessage } from '../dom.js';
import { linkTo, PAGE_TITLES, pageInAddress } from '../link.js';
import { aboutPage } from './about.js';
import { tablePage } from './table.js';

interface QueryView {
  /** Returns the query that is in the editor. */
  readonly text: () => string;
  /** Puts a query into the editor, and runs it if asked to. */
  readonly open: (adql: string, run: boolean) => void;
}

export class Pages {
  readonly #service: ServiceDescription;
  readonly #catalog: Catalog;
  readonly #query: QueryView;
  readonly #title = document.title;
  readonly #element = byId('page');
  /** Aborting this cancels the queries of the page that is shown. */
  #shown = new AbortController();

  constructor(service: ServiceDescription, catalog: Catalog, query: QueryView) {
    this.#service = service;
    this.#catalog = catalog;
    this.#query = query;
    addEventListener('hashchange', () => this.#show({ focus: true }));
    this.#show({ focus: false });
  }

  /** Leaves the page that is shown, if any. The browser's Back button returns to it. */
  showQuery(): void {
    if (pageInAddress() === undefined) return;
    history.pushState(null, '', linkTo(this.#query.text()));
    this.#show({ focus: false });
  }

  #show({ focus }: { focus: boolean }): void {
    this.#shown.abort();
    const { signal } = (this.#shown = new AbortController());
    const page = pageInAddress();
    document.body.classList.toggle('on-page', page !== undefined);
    this.#element.hidden = page === undefined;
    byId('query-link').ariaCurrent = page === undefined ? 'page' : null;
    for (const name of Object.keys(PAGE_TITLES)) {
      byId(`${name}-link`).ariaCurrent = page === name ? 'page' : null;
    }
    fill(this.#element, page && note('Loading…'));
    const heading = typeof page === 'string' ? PAGE_TITLES[page] : page?.table;
    document.title = heading === undefined ? this.#title : `${heading} · ${this.#title}`;
    if (page === undefined) return;

    const open = (adql: string, run: boolean) => {
      this.showQuery();
      this.#query.open(adql, run);
    };
    const named = {
      about: () => aboutPage(this.#service, this.#catalog),
      'my-tables': () => myTablesPage(open),
      tokens: tokensPage,
    };
    const sections =
      typeof page === 'string' ? named[page]() : tablePage(page.table, this.#service, open, signal);
    const failure = (error: unknown) => [
      h('p', { className: 'message error', role: 'alert' }, ...renderMessage(messageOf(error))),
    ];
    void sections.catch(failure).then((children) => {
      if (signal.aborted) return;
      fill(this.#element, ...children);
      if (!focus) return;
      this.#element.focus({ preventScroll: true });
      this.#element.scrollIntoView();
    });
  }
}
