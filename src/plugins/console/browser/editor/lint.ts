/**
 * Asks the service to check the query, then underlines its mistakes and lists them below the
 * editor.
 */
import { linter } from '@codemirror/lint';
import { type Extension, StateEffect } from '@codemirror/state';
import type { EditorView } from '@codemirror/view';
import { MAX_CHECKED_LENGTH, type QueryMistake } from '../../api.js';
import { byId, fill, h, renderMessage } from '../dom.js';
import { request } from '../tap.js';

const TYPING_PAUSE_MS = 600;

/** Asks for a new check although the text is the same. */
export const recheck = StateEffect.define();

export function linting(uploadNames: () => readonly string[]): Extension {
  const source = async (view: EditorView) => {
    const { doc } = view.state;
    // A failed check is ignored, since running the query will still report any mistake.
    const mistakes = await findMistakes(doc.toString(), uploadNames()).catch(() => []);
    if (view.state.doc !== doc) return [];
    fill(byId('mistakes'), ...mistakes.map((mistake) => listItem(view, mistake)));
    return mistakes.map(({ start, end, message }) => ({
      from: start,
      to: end,
      severity: 'error' as const,
      message,
      renderMessage: () => h('span', {}, ...renderMessage(message)),
    }));
  };
  return linter(source, {
    delay: TYPING_PAUSE_MS,
    needsRefresh: ({ transactions }) =>
      transactions.some(({ effects }) => effects.some((effect) => effect.is(recheck))),
  });
}

async function findMistakes(adql: string, uploads: readonly string[]): Promise<QueryMistake[]> {
  if (adql.trim() === '' || adql.length > MAX_CHECKED_LENGTH) return [];
  const parameters = new URLSearchParams(uploads.map((name) => ['UPLOAD', name]));
  const response = await request(`console/check?${parameters}`, { method: 'POST', body: adql });
  return (await response.json()) as QueryMistake[];
}

function listItem(view: EditorView, { start, end, message }: QueryMistake): HTMLElement {
  const select = () => {
    const { length } = view.state.doc;
    const selection = { anchor: Math.min(start, length), head: Math.min(end, length) };
    view.dispatch({ selection, scrollIntoView: true });
    view.focus();
  };
  const line = `Line ${view.state.doc.lineAt(start).number}`;
  return h(
    'li',
    {},
    h('button', { onclick: select }, line),
    h('span', {}, ...renderMessage(message)),
  );
}
