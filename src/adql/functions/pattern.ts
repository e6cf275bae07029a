/** Compiles the SQL template of an operator's function, in which `$1` is the first argument. */
import { join, type Sql, sql, trusted } from '../../base/sql.js';

/** Matches one SQL token, so that a `$1` in a string, name or comment is not replaced. */
const TOKEN = new RegExp(
  [
    String.raw`\$(?<argument>\d+)`,
    String.raw`(?<comment>--.*|/\*[^]*?\*/)`,
    String.raw`[Ee]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"`,
    String.raw`(?<tag>\$(?:[A-Za-z_]\w*)?\$)[^]*?\k<tag>`,
    String.raw`[A-Za-z_][\w$]*`,
    String.raw`(?<stray>['"$;]|/\*)`,
    '[^]',
  ].join('|'),
  'g',
);

export interface Pattern {
  /** The highest `n` of any `$n` in the template. */
  readonly arity: number;
  readonly fill: (args: readonly Sql[]) => Sql;
}

/** Calls `refuse` with the reason if the template is invalid. */
export function compilePattern(pattern: string, refuse: (cause: string) => never): Pattern {
  if (pattern.trim() === '') refuse('its translation is empty');
  let depth = 0;
  const parts = [...pattern.matchAll(TOKEN)].map(({ 0: token, groups }): Sql | number => {
    const { argument, comment, stray } = groups!;
    if (stray) refuse(`its translation has a stray \`${stray}\``);
    if (token === '(') depth++;
    if (token === ')' && --depth < 0) refuse('its translation has a stray `)`');
    if (argument === undefined) return comment ? sql` ` : trusted(token);
    return Number(argument) || refuse('its translation names `$0`, but arguments count from 1');
  });
  if (depth > 0) refuse('its translation has a stray `(`');
  return {
    arity: Math.max(0, ...parts.filter((part) => typeof part === 'number')),
    fill: (args) =>
      join(
        parts.map((part) => (typeof part === 'number' ? args[part - 1]! : part)),
        sql``,
      ),
  };
}
