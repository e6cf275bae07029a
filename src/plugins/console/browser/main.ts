/** Starts the web console: creates its panels, and connects its buttons to their actions. */
import type { AccountDescription, ServiceDescription } from '../api.js';
import { readAccount, showAccount, showLoginPage } from './account/account.js';
import { TABLES_CHANGED } from './account/my-tables.js';
import { Catalog } from './catalog.js';
import { byId, fill, h } from './dom.js';
import { download, labelOf } from './download.js';
import { Editor } from './editor/editor.js';
import { partsOf } from './editor/tokens.js';
import { offerExamples } from './examples.js';
import { JobList } from './jobs.js';
import { keepInAddress, linkTo, pageInAddress } from './link.js';
import { showError, showStatus } from './messages.js';
import { Pages } from './pages/pages.js';
import { Output } from './result/output.js';
import { copy, selectSnippet, showShare } from './share.js';
import { TableBrowser } from './table-browser.js';
import { Tabs } from './tabs.js';
import { formOf, type Query, readJson, runQuery, tapUrl } from './tap.js';
import { Tasks } from './tasks.js';
import { Uploads } from './uploads.js';

class QueryConsole {
  readonly #service: ServiceDescription;
  readonly #tabs = new Tabs(byId('tabs'));
  readonly #output = new Output(this.#tabs);
  readonly #tasks = new Tasks();
  readonly #jobs: JobList;
  readonly #formats = byId<HTMLSelectElement>('format');
  readonly #catalog = new Catalog();
  readonly #uploads: Uploads;
  readonly #editor: Editor;
  readonly #pages: Pages;
  #account: AccountDescription;

  constructor(service: ServiceDescription, account: AccountDescription) {
    this.#service = service;
    this.#account = account;
    this.#jobs = new JobList(account.user !== undefined, (adql) =>
      this.#editor.replace(adql, { focus: true }),
    );
    this.#uploads = new Uploads(service.uploadBytes, {
      onPick: (table) => this.#editor.insert(table),
      onChange: () => {
        this.#editor.recheck();
        this.#share();
      },
    });
    this.#editor = new Editor({
      service,
      catalog: this.#catalog,
      uploads: () => this.#uploads.tables(),
      uploadNames: () => this.#uploads.names(),
    });
    this.#pages = new Pages(service, this.#catalog, {
      text: () => this.#editor.text,
      open: (adql, run) => {
        this.#editor.replace(adql, { focus: true });
        if (run) void this.#run();
      },
    });
  }

  async open(): Promise<void> {
    fill(byId('tap-url'), tapUrl());
    const formats = this.#service.formats.map((format) =>
      h('option', { value: format.name }, labelOf(format)),
    );
    fill(this.#formats, ...formats);
    const tables = new TableBrowser(this.#catalog, () => this.#shownEditor());
    addEventListener(TABLES_CHANGED, () => {
      this.#catalog.forget();
      tables.refresh();
      this.#editor.recheck();
      readAccount().then((account) => (this.#account = account), showError);
    });
    keepInAddress(this.#editor);
    this.#listen();
    await offerExamples(this.#editor);
  }

  #listen(): void {
    byId('skip').onclick = () => this.#shownEditor().focus();
    byId('run').onclick = () => this.#run();
    byId('download').onclick = () => this.#download();
    byId('submit').onclick = () => this.#submit();
    byId('copy-link').onclick = () => this.#copyLink();
    byId('my-jobs-link').onclick = (event) => {
      event.preventDefault();
      this.#pages.showQuery();
      this.#tabs.select('jobs');
      byId('jobs-tab').focus();
    };
    addEventListener('keydown', (event) => {
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      if (pageInAddress() !== undefined) return;
      event.preventDefault();
      void this.#run();
    });
    if (navigator.userAgent.includes('Mac')) fill(byId('run').querySelector('kbd')!, '⌘ Enter');
    this.#formats.onchange = () => this.#share();
    this.#editor.onChange(() => this.#share());
    this.#tabs.onSelect((id) => (id === 'jobs' ? this.#jobs.refresh() : this.#share()));
  }

  /** Returns the editor, after leaving any page that hides it. */
  #shownEditor(): Editor {
    this.#pages.showQuery();
    return this.#editor;
  }

  get #query(): Query {
    const adql = this.#editor.text;
    return { adql, uploads: this.#uploads.namedIn(adql) };
  }

  get #format() {
    return this.#service.formats[this.#formats.selectedIndex]!;
  }

  #run(): Promise<void> {
    const work = async (signal: AbortSignal) => {
      showStatus('');
      this.#output.clear('Running the query…');
      const started = performance.now();
      const rows = Number(byId<HTMLSelectElement>('row-limit').value);
      const query = this.#query;
      const result = await runQuery(query, rows, signal);
      this.#output.show(result, query, (performance.now() - started) / 1000);
    };
    return this.#tasks.run('query', work, () => this.#output.clear('There is no result.'));
  }

  #download(): Promise<void> {
    showStatus('Downloading…');
    return this.#tasks.run('download', (signal) =>
      download(this.#query, this.#format, this.#service.maxRows, signal),
    );
  }

  #submit(): Promise<void> {
    showStatus('Sending the job…');
    return this.#tasks.run('sending of the job', async (signal) => {
      await this.#jobs.start(formOf(this.#query, this.#format.name, this.#service.maxRows), signal);
      showStatus('The service has taken the job.');
      this.#tabs.select('jobs');
    });
  }

  async #copyLink(): Promise<void> {
    if (await copy(linkTo(this.#editor.text), 'link')) return;
    this.#tabs.select('share');
    selectSnippet('link');
  }

  #share(): void {
    if (this.#tabs.selected !== 'share') return;
    const { login, restrictedNames } = this.#account;
    const words = new Set(partsOf(this.#editor.text).map(({ text }) => text.toLowerCase()));
    const needsLogin =
      login === 'required' || restrictedNames.some((name) => words.has(name.toLowerCase()));
    showShare(this.#query, this.#service.maxRows, this.#format, needsLogin);
  }
}

try {
  const account = await readAccount();
  if (account.login === 'required' && account.user === undefined) {
    showLoginPage(account);
  } else {
    showAccount(account);
    await new QueryConsole(await readJson<ServiceDescription>('console/service'), account).open();
  }
} catch (error) {
  showError(error);
}
