/**
 * Sets up the ADQL editor: CodeMirror with highlighting, completion and checking for this service.
 */
import {
  acceptCompletion,
  autocompletion,
  closeCompletion,
  selectedCompletion,
} from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap, isolateHistory } from '@codemirror/commands';
import { bracketMatching } from '@codemirror/language';
import { lintKeymap } from '@codemirror/lint';
import { Prec } from '@codemirror/state';
import { EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view';
import { byId } from '../dom.js';
import { completionSource, type Vocabulary } from './completion.js';
import { highlighting } from './highlight.js';
import { linting, recheck } from './lint.js';

export interface EditorOptions extends Vocabulary {
  readonly uploadNames: () => readonly string[];
}

export class Editor {
  readonly #view: EditorView;
  readonly #listeners: (() => void)[] = [];

  constructor(options: EditorOptions) {
    this.#view = new EditorView({
      parent: byId('editor'),
      extensions: [
        EditorView.cspNonce.of(byId('style').nonce ?? ''),
        EditorView.contentAttributes.of({ 'aria-label': 'ADQL query' }),
        EditorView.lineWrapping,
        EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
        lineNumbers(),
        placeholder('SELECT TOP 10 * FROM …'),
        history(),
        bracketMatching(),
        highlighting(options.service),
        Prec.highest(keymap.of([{ key: 'Enter', run: dismissIfTyped }])),
        autocompletion({ override: [completionSource(options)], icons: false }),
        linting(options.uploadNames),
        keymap.of([
          // Tab leaves the editor unless a completion is open. The page itself handles Mod-Enter.
          { key: 'Tab', run: acceptCompletion },
          ...defaultKeymap.filter(({ key }) => key !== 'Mod-Enter'),
          ...historyKeymap,
          ...lintKeymap.filter(({ key }) => key === 'F8'),
        ]),
        EditorView.updateListener.of(({ docChanged }) => {
          if (docChanged) for (const listener of this.#listeners) listener();
        }),
      ],
    });
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  focus(): void {
    this.#view.focus();
    this.#view.dom.scrollIntoView({ block: 'nearest' });
  }

  /** Replaces the whole text, as one step of the undo history. */
  replace(text: string, { focus = false } = {}): void {
    const { state } = this.#view;
    const insert = state.toText(text);
    this.#view.dispatch({
      changes: { from: 0, to: state.doc.length, insert },
      selection: { anchor: insert.length },
      annotations: isolateHistory.of('full'),
    });
    if (focus) this.focus();
  }

  /** Inserts a name at the cursor, with spaces if it would touch other words. */
  insert(name: string): void {
    const { state } = this.#view;
    const { from, to } = state.selection.main;
    const gap = (neighbour: string) => (/[\w"',*]/.test(neighbour) ? ' ' : '');
    const before = gap(state.sliceDoc(Math.max(0, from - 1), from));
    const after = gap(state.sliceDoc(to, to + 1).replace(',', ''));
    this.#view.dispatch(state.replaceSelection(before + name + after), { scrollIntoView: true });
    this.focus();
  }

  recheck(): void {
    this.#view.dispatch({ effects: recheck.of(null) });
  }
}

/**
 * Handles typing over a selection. Chromium would otherwise keep the selection's colour in an
 * inline style, which the Content Security Policy refuses.
 */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  if (inputType !== 'insertText' || data === null || view.state.selection.main.empty) return false;
  view.dispatch(view.state.replaceSelection(data), {
    userEvent: 'input.type',
    scrollIntoView: true,
  });
  return true;
}

/** Closes a completion that is already fully typed, so that Enter starts a new line. */
function dismissIfTyped(view: EditorView): boolean {
  const offer = selectedCompletion(view.state);
  const text = typeof offer?.apply === 'string' ? offer.apply : offer?.label;
  const { head } = view.state.selection.main;
  if (text && view.state.sliceDoc(0, head).endsWith(text)) closeCompletion(view);
  return false;
}
