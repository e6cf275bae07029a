/** Shows a card for each row of a result, with its preview and its links, a page at a time. */
import { messageOf } from '../../../../base/errors.js';
import { grouped, sizeOf } from '../../../../base/words.js';
import { button, type Child, emptyState, fill, h, note } from '../dom.js';
import type { Query } from '../tap.js';
import { findLinkService, type Link, type LinkService, ownLinks, serviceLinks } from './links.js';
import { cellText, type Result, type Row } from './read.js';

const PAGE_ROWS = 24;

/** The first of these columns that a row has a value in names its card. */
const TITLE_COLUMNS = ['obs_id', 'granule_uid', 'target_name'];

export function showFiles(panel: HTMLElement, result: Result, query: Query): void {
  // A later result replaces this element, so that a slow answer cannot appear under that result.
  const view = h('div', { className: 'files' }, emptyState('Looking for links…'));
  fill(panel, view);
  showCards(view, result, query).catch((error: unknown) =>
    fill(view, emptyState(messageOf(error))),
  );
}

async function showCards(view: HTMLElement, result: Result, query: Query): Promise<void> {
  const service = result.rows.length > 0 ? await findLinkService(query) : undefined;
  if (service === undefined && !result.rows.some((row) => ownLinks(result, row).length > 0)) {
    return fill(view, emptyState('This result has no files or links.'));
  }
  const list = h('ul', { ariaLabel: 'Files' });
  const place = h('span', { className: 'note', role: 'status' });
  let isLoading = false;
  const showMore = async () => {
    if (isLoading) return;
    isLoading = true;
    const first = list.childElementCount;
    const rows = result.rows.slice(first, first + PAGE_ROWS);
    try {
      const links = service
        ? await serviceLinks(service, rows)
        : rows.map((row) => ownLinks(result, row));
      list.append(
        ...rows.map((row, i) =>
          card(titleOf(result, row, service) ?? `Row ${first + i + 1}`, links[i]!),
        ),
      );
      fill(place, `${grouped(list.childElementCount)} of ${grouped(result.rows.length)}`);
    } catch (error) {
      fill(place, messageOf(error));
    }
    more.hidden = list.childElementCount === result.rows.length;
    isLoading = false;
  };
  const more = button('Show more', showMore);
  await showMore();
  fill(view, list, h('div', { className: 'bar actions' }, place, more));
}

function titleOf({ columns }: Result, row: Row, service: LinkService | undefined) {
  const named = TITLE_COLUMNS.map((wanted) =>
    columns.findIndex(({ name }) => name.toLowerCase() === wanted),
  );
  const cell = [...named, service?.column ?? -1].map((index) => row[index]).find(Boolean);
  return cell ? cellText(cell) : undefined;
}

function card(title: string, links: readonly Link[]): HTMLElement {
  // The page loads nothing from another host, so a preview that is there stays a link.
  const preview = links.find(
    ({ url, semantics, problem }) =>
      semantics === '#preview' && url?.origin === location.origin && !problem,
  );
  const frame = h('div', { className: 'preview' }, note('No preview'));
  if (preview) {
    const onerror = () => fill(frame, note('No preview'));
    const image = h('img', {
      loading: 'lazy',
      alt: `Preview of ${title}`,
      onerror,
      src: preview.url!.href,
    });
    fill(frame, externalLink(preview.url!, image));
  }
  const others = links.filter(
    (link) => link !== preview && !(link.problem && link.semantics === '#preview'),
  );
  return h('li', {}, frame, h('p', { className: 'name', title }, title), ...others.map(linkLine));
}

function linkLine({ url, semantics, description, bytes, problem }: Link): Child {
  if (problem !== undefined) return note(problem);
  if (url === undefined) return note('The link is not a web address.');
  const label =
    { '#this': 'Download', '#preview': 'Preview' }[semantics] ?? description ?? semantics;
  const size = bytes !== undefined && h('span', { className: 'note' }, ` ${sizeOf(bytes)}`);
  return h('p', {}, externalLink(url, label), size);
}

/** Links to a file. It opens apart from the console, so that the result is not lost. */
export function externalLink({ href }: URL, ...children: Child[]): HTMLElement {
  return h('a', { href, target: '_blank', rel: 'noopener noreferrer' }, ...children);
}
