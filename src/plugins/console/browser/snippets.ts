/** Writes a query as a Python program and as a shell command, whatever characters it holds. */
import type { FormatDescription } from '../api.js';
import { type Query } from './tap.js';

export function pyvoSnippet(tapUrl: string, { adql, uploads }: Query, maxrec: number): string {
  // JSON's escapes mean the same in Python.
  const quoted = (text: string) => JSON.stringify(text);
  const files = uploads.map(({ name, file }) => `"${name}": open(${quoted(file.name)}, "rb")`);
  const upload = files.length > 0 ? `, uploads={${files.join(', ')}}` : '';
  const text = adql
    .replace(/\\|"(?="")/g, '\\$&')
    .replace(/[\0\r]/g, (c) => quoted(c).slice(1, -1));
  return `import pyvo

query = """\\
${text}
"""
service = pyvo.dal.TAPService(${quoted(tapUrl)})
table = service.run_sync(query, maxrec=${maxrec}${upload}).to_table()
print(table)`;
}

/**
 * Writes a curl command. The query is a here-document, which needs no escapes and has no size
 * limit.
 */
export function curlSnippet(
  tapUrl: string,
  { adql, uploads }: Query,
  maxrec: number,
  format: FormatDescription,
): string {
  let end = 'END_OF_QUERY';
  while (adql.includes(end)) end += '_';
  let output = `result.${format.extension}`;
  while (uploads.some(({ file }) => file.name === output)) output = `new-${output}`;
  const lines = [
    `curl --fail-with-body ${shellWord(`${tapUrl}/sync`)} -o ${output}`,
    `-F LANG=ADQL -F RESPONSEFORMAT=${format.name} -F MAXREC=${maxrec}`,
    ...uploads.map(({ name, file }) => {
      // curl has quotes of its own, without which it splits a file's name at `,` and `;`.
      const content = `${name}=@"./${file.name.replace(/["\\]/g, '\\$&')}"`;
      return `-F UPLOAD=${name},param:${name} -F ${shellWord(content)}`;
    }),
    `-F 'QUERY=<-' <<'${end}'`,
  ];
  return `${lines.join(' \\\n  ')}\n${adql}\n${end}`;
}

function shellWord(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
