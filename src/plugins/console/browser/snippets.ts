/** Writes a query as a Python program and as a shell command, whatever characters it holds. */
import type { FormatDescription } from '../api.js';
import { type Query } from './tap.js';

/** A snippet reads the token from this variable, so that it can be passed on without the secret. */
export const TOKEN_VARIABLE = 'TAP_TOKEN';

const PYTHON_SESSION = `session = requests.Session()
session.headers["Authorization"] = "Bearer " + os.environ["${TOKEN_VARIABLE}"]
`;

/** astropy reads FITS several times as fast as VOTable, but misreads a NULL boolean in it. */
const READ_FITS = `if not response.ok:
    raise RuntimeError(response.text)
table = Table.read(io.BytesIO(response.content), format="fits")
if table.meta.get("OVERFLOW"):
    print("The result was cut at the row limit.")`;

export function pyvoSnippet(
  tapUrl: string,
  { adql, uploads }: Query,
  maxrec: number,
  needsToken = false,
  format: 'votable' | 'fits' = 'votable',
): string {
  // JSON's escapes mean the same in Python.
  const quoted = (text: string) => JSON.stringify(text);
  const files = uploads.map(({ name, file }) => `"${name}": open(${quoted(file.name)}, "rb")`);
  const upload = files.length > 0 ? `, uploads={${files.join(', ')}}` : '';
  const text = adql
    .replace(/\\|"(?="")/g, '\\$&')
    .replace(/[\0\r]/g, (c) => quoted(c).slice(1, -1));
  const [imports, session, argument] = needsToken
    ? ['import os\nimport pyvo\nimport requests', PYTHON_SESSION, ', session=session']
    : ['import pyvo', '', ''];
  const given = `query, maxrec=${maxrec}${upload}`;
  const [first, last, fetching] =
    format === 'fits'
      ? [
          'import io\n',
          '\nfrom astropy.table import Table',
          `response = service.create_query(${given}, RESPONSEFORMAT="fits").submit()\n${READ_FITS}`,
        ]
      : ['', '', `table = service.run_sync(${given}).to_table()`];
  return `${first}${imports}${last}

query = """\\
${text}
"""
${session}service = pyvo.dal.TAPService(${quoted(tapUrl)}${argument})
${fetching}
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
  needsToken = false,
): string {
  let end = 'END_OF_QUERY';
  while (adql.includes(end)) end += '_';
  let output = `result.${format.extension}`;
  while (uploads.some(({ file }) => file.name === output)) output = `new-${output}`;
  const lines = [
    `curl --fail-with-body ${shellWord(`${tapUrl}/sync`)} -o ${output}`,
    ...(needsToken ? [`-H "Authorization: Bearer $${TOKEN_VARIABLE}"`] : []),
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
