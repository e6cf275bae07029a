/**
 * Keeps the query, or the page that is shown, in the URL. It uses the fragment, which no server or
 * proxy sees or limits.
 */
import type { Editor } from './editor/editor.js';

/** Browsers refuse to rewrite the address many times a second. */
const TYPING_PAUSE_MS = 500;

export const PAGE_TITLES = {
  about: 'About this archive',
  'my-tables': 'My tables',
  tokens: 'Tokens',
};
export type NamedPage = keyof typeof PAGE_TITLES;

export function linkTo(adql: string): string {
  const url = new URL(location.href);
  url.hash = adql === '' ? '' : new URLSearchParams({ query: adql }).toString();
  return url.href;
}

export function linkToTable(table: string): string {
  return `#${new URLSearchParams({ table }).toString()}`;
}

/** Returns the page that the URL names, or undefined if it is that of the query. */
export function pageInAddress(): NamedPage | { readonly table: string } | undefined {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const table = parameters.get('table');
  if (table) return { table };
  return (Object.keys(PAGE_TITLES) as NamedPage[]).find((name) => parameters.has(name));
}

/** Syncs the editor with the URL. A linked query is only shown, so that a link cannot run it. */
export function keepInAddress(editor: Editor): void {
  const restore = () => {
    const adql = new URLSearchParams(location.hash.slice(1)).get('query');
    if (adql !== null && adql !== editor.text) editor.replace(adql);
  };
  restore();
  addEventListener('hashchange', restore);

  const save = () => {
    if (pageInAddress() === undefined) history.replaceState(null, '', linkTo(editor.text));
  };
  let timer: number | undefined;
  editor.onChange(() => {
    clearTimeout(timer);
    timer = setTimeout(save, TYPING_PAUSE_MS);
  });
}
