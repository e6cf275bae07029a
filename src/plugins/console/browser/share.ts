/**
 * Fills the Share panel, which shows the query as a link and as steps for pyvo, curl and TOPCAT.
 */
import type { FormatDescription } from '../api.js';
import { button, byId, type Child, fill, h, note } from './dom.js';
import { linkTo } from './link.js';
import { showStatus } from './messages.js';
import { curlSnippet, pyvoSnippet, TOKEN_VARIABLE } from './snippets.js';
import { type Query, tapUrl } from './tap.js';

export function showShare(
  query: Query,
  maxrec: number,
  format: FormatDescription,
  needsLogin: boolean,
): void {
  const files = query.uploads.map(({ file }) => file.name).join(', ');
  const where = () =>
    h(
      'div',
      {},
      files && note(`Run it in the folder that holds ${files}.`),
      needsLogin &&
        note(
          'The query needs a login. ',
          h('a', { href: '#tokens' }, 'Create a token'),
          `, and put it in the environment variable ${TOKEN_VARIABLE}.`,
        ),
    );
  fill(
    byId('share'),
    snippet('pyvo', 'pyvo program', pyvoSnippet(tapUrl(), query, maxrec, needsLogin), where()),
    snippet(
      'pyvo, for large results',
      'program for large results',
      pyvoSnippet(tapUrl(), query, maxrec, needsLogin, 'fits'),
      h(
        'div',
        {},
        note(
          'FITS is several times as quick to read, but astropy takes a NULL boolean in it for false.',
        ),
        where(),
      ),
    ),
    snippet(
      'curl',
      'curl command',
      curlSnippet(tapUrl(), query, maxrec, format, needsLogin),
      where(),
    ),
    snippet('TOPCAT', 'query for TOPCAT', query.adql, topcatSteps(query, needsLogin)),
    snippet(
      'Link',
      'link',
      linkTo(query.adql),
      files && note('The link does not carry the files.'),
    ),
  );
}

/** Copies text, and returns false if it cannot. A page has no clipboard unless it uses HTTPS. */
export async function copy(text: string, what: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    showStatus(`Copied the ${what}.`);
    return true;
  } catch {
    return false;
  }
}

/** Selects a snippet for the user to copy. */
export function selectSnippet(what: string): void {
  const text = byId('share').querySelector<HTMLElement>(`pre[aria-label="${what}"]`)!;
  text.focus();
  getSelection()?.selectAllChildren(text);
  showStatus(`The ${what} is selected; copy it with Ctrl+C or ⌘C.`);
}

function snippet(title: string, what: string, text: string, introduction: Child): HTMLElement {
  const copyOrSelect = async () => (await copy(text, what)) || selectSnippet(what);
  return h(
    'section',
    {},
    h(
      'div',
      { className: 'bar' },
      h('h3', {}, title),
      button('Copy', copyOrSelect, `Copy the ${what}`),
    ),
    introduction,
    h('pre', { tabIndex: 0, role: 'group', ariaLabel: what }, text),
  );
}

function topcatSteps({ uploads }: Query, needsLogin: boolean): HTMLElement {
  // Older versions log in only where anonymous callers are refused.
  const url = needsLogin ? new URL('auth/tap', location.href).href : tapUrl();
  const step = (...children: Child[]) => h('li', {}, ...children);
  const code = (text: string) => h('code', {}, text);
  return h(
    'ol',
    {},
    ...uploads.map(({ name, file }) =>
      step('Load ', code(file.name), ', and set its Label to ', code(name), '.'),
    ),
    step('Choose VO › Table Access Protocol (TAP) Query.'),
    step('Enter ', code(url), ' as the TAP URL, and press Use Service.'),
    needsLogin && step('When it asks, give your user name, and your password or a token.'),
    step('Paste this as the ADQL Text, and press Run Query.'),
  );
}
