/** Highlights ADQL syntax, using this service's keywords and functions. */
import { EditorState, type Extension } from '@codemirror/state';
import { Decoration, EditorView } from '@codemirror/view';
import type { ServiceDescription } from '../../api.js';
import { type Token, tokenize } from './tokens.js';

/** Every edit highlights the text again, so text beyond this length is left plain. */
const MAX_COLOURED_LENGTH = 50_000;

export function highlighting({ keywords, functions }: ServiceDescription): Extension {
  const functionNames = new Set(functions.map(({ name }) => name.toUpperCase()));
  const styleOf = ({ kind, text }: Token, next: Token | undefined) => {
    if (kind !== 'word') return kind === 'symbol' || kind === 'delimited' ? undefined : kind;
    if (keywords.includes(text.toUpperCase())) return 'keyword';
    return next?.text === '(' && functionNames.has(text.toUpperCase()) ? 'function' : undefined;
  };
  return [
    EditorState.languageData.of(() => [{ commentTokens: { line: '--' } }]),
    EditorView.decorations.compute(['doc'], (state) => {
      const tokens = tokenize(state.sliceDoc(0, MAX_COLOURED_LENGTH));
      return Decoration.set(
        tokens.flatMap((token, i) => {
          const style = styleOf(token, tokens[i + 1]);
          return style
            ? Decoration.mark({ class: `adql-${style}` }).range(token.start, token.end)
            : [];
        }),
      );
    }),
  ];
}
