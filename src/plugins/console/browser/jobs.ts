/** Shows the list of jobs, and polls the service while any of them is unfinished. */
import { messageOf } from '../../../base/errors.js';
import { sizeOf } from '../../../base/words.js';
import { opener } from './account/forms.js';
import { keepResultForm } from './account/my-tables.js';
import { button, byId, emptyState, fill, h, note, renderMessage } from './dom.js';
import { showError } from './messages.js';
import { abortJob, deleteJob, type Job, listJobs, readJob, startJob } from './uws.js';

const LISTED_JOBS = 50;
const SHOWN_QUERY_LENGTH = 400;
const FIRST_POLL_MS = 300;
const SLOWEST_POLL_MS = 5000;
const FINAL_PHASES = ['COMPLETED', 'ERROR', 'ABORTED'];

export class JobList {
  readonly #onEdit: (adql: string) => void;
  readonly #isLoggedIn: boolean;
  readonly #list = h('ul', { ariaLabel: 'Jobs' });
  readonly #footnote = h('div');
  /** An item is rebuilt only when its phase changes, so that polling does not move the focus. */
  readonly #shown = new Map<string, { phase: string; item: HTMLElement }>();
  #refreshed = Promise.resolve();
  #timer: number | undefined;

  constructor(isLoggedIn: boolean, onEdit: (adql: string) => void) {
    this.#isLoggedIn = isLoggedIn;
    this.#onEdit = onEdit;
    fill(byId('jobs'), this.#list, this.#footnote);
    this.refresh();
  }

  async start(form: FormData, signal: AbortSignal): Promise<void> {
    // The first response sets the cookie that identifies this browser's jobs.
    await this.#refreshed;
    await startJob(form, signal);
  }

  refresh(pauseMs = FIRST_POLL_MS): void {
    this.#refreshed = this.#refreshed.then(async () => {
      clearTimeout(this.#timer);
      const settled = await this.#update().catch((error: unknown) => {
        fill(this.#footnote, emptyState(messageOf(error)));
        return false;
      });
      const next = Math.min(SLOWEST_POLL_MS, pauseMs * 1.5);
      if (!settled) this.#timer = setTimeout(() => this.refresh(next), pauseMs);
    });
  }

  /** Updates the list, and returns true if all jobs have ended. */
  async #update(): Promise<boolean> {
    const jobs = await listJobs(LISTED_JOBS);
    const changed = jobs.filter(({ id, phase }) => this.#shown.get(id)?.phase !== phase);
    const details = await Promise.all(changed.map(({ id }) => readJob(id)));

    const focused = this.#list.contains(document.activeElement) && document.activeElement;
    for (const [id, { item }] of this.#shown) {
      if (jobs.some((job) => job.id === id)) continue;
      item.remove();
      this.#shown.delete(id);
    }
    for (const job of details) {
      const item = this.#shown.get(job.id)?.item ?? h('li');
      const place = jobs.findIndex(({ id }) => id === job.id);
      if (!item.isConnected) this.#list.insertBefore(item, this.#list.children[place] ?? null);
      this.#describe(item, job);
      this.#shown.set(job.id, { phase: job.phase, item });
    }
    if (focused && !focused.isConnected) byId('jobs-tab').focus();

    const active = [...this.#shown.values()].filter(({ phase }) => !FINAL_PHASES.includes(phase));
    fill(
      byId('jobs-tab'),
      this.#isLoggedIn ? 'My jobs' : 'Jobs',
      active.length > 0 && h('span', { className: 'count' }, `${active.length}`),
    );
    const whose = this.#isLoggedIn
      ? 'those that you start from other clients are listed too'
      : 'a cookie tells which are yours';
    fill(
      this.#footnote,
      jobs.length === 0 &&
        emptyState(`No jobs. A job runs on the service, even if you close this page; ${whose}.`),
      jobs.length === LISTED_JOBS && emptyState(`These are the newest ${LISTED_JOBS} jobs.`),
    );
    return active.length === 0;
  }

  #describe(item: HTMLElement, { id, phase, adql, created, error, result }: Job): void {
    const change = (label: string, action: (id: string) => Promise<void>) =>
      button(label, () =>
        action(id)
          .catch(showError)
          .finally(() => this.refresh()),
      );
    const link =
      result &&
      h(
        'a',
        { className: 'button', href: result.url, download: result.fileName },
        `Download ${result.fileName} (${sizeOf(result.bytes)})`,
      );
    const kept = h('div', { className: 'kept' });
    const keep = () => keepResultForm(id, kept);
    fill(
      item,
      h(
        'div',
        { className: 'bar' },
        h('span', { className: `phase ${phase.toLowerCase()}` }, phase),
        note(`${created.slice(0, 19).replace('T', ' ')} UTC`),
        link,
        result && this.#isLoggedIn && opener('Keep as table', 'Keep as table', kept, keep),
        button('Edit query', () => this.#onEdit(adql)),
        !FINAL_PHASES.includes(phase) && change('Abort', abortJob),
        change('Delete', deleteJob),
      ),
      h('pre', {}, adql.slice(0, SHOWN_QUERY_LENGTH), adql.length > SHOWN_QUERY_LENGTH && '…'),
      error && h('p', { className: 'problem' }, ...renderMessage(error)),
      result?.truncated && h('p', { className: 'problem' }, 'The result was cut at the row limit.'),
      kept,
    );
  }
}
