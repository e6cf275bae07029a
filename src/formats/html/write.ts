/** Writes a result as a web page with one table. The page has no scripts and loads nothing else. */
import { escapeXml, textElement } from '../../base/xml.js';
import type { Field } from '../../model/field.js';
import { XML_SPECIALS } from '../votable/write-tabledata.js';
import { type Ending, OVERFLOW_NOTICE, textBody, writeWithEnding } from '../write/document.js';
import { type CellFormat, textRowEncoder } from '../write/text-rows.js';
import { plainCell } from '../write/text-values.js';
import type { OutputFormat, Result } from '../write/writer.js';

const PAGE_START = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Query result</title>
<style>
:root { color-scheme: light dark; font: 14px system-ui, sans-serif; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 8px; border: 1px solid #8884; text-align: left; }
td, dd { white-space: pre; }
th { position: sticky; top: 0; background: Canvas; }
th[data-unit]::after { content: ' [' attr(data-unit) ']'; font-weight: normal; }
</style>
</head>
<body>
`;

const LAYOUT = { before: '<tr><td>', between: '</td><td>', after: '</td></tr>\n' };

export const HTML: OutputFormat = {
  mediaType: 'text/html;charset=utf-8',
  extension: 'html',
  copyFormat: 'text',
  write(result) {
    const body = textBody(headOf(result), textRowEncoder(result.fields, LAYOUT, cellFormatOf));
    return writeWithEnding(result, body, tailOf, '</body>\n</html>\n');
  },
};

function headOf({ fields, infos }: Result): string {
  const terms = infos.map(({ name, value }) => textElement('dt', name) + textElement('dd', value));
  const names = fields.map(({ name, unit, description }) =>
    textElement('th', name, { scope: 'col', title: description, 'data-unit': unit }),
  );
  const provenance = terms.length > 0 ? `<dl>${terms.join('')}</dl>\n` : '';
  return `${PAGE_START}${provenance}<table>\n<thead><tr>${names.join('')}</tr></thead>\n<tbody>\n`;
}

function cellFormatOf(field: Field): CellFormat {
  const plain = plainCell(field);
  return { null: '', format: (text) => escapeXml(plain(text)), special: XML_SPECIALS };
}

function tailOf(ending: Ending): string {
  const notice =
    ending.kind === 'failed'
      ? `The query failed, and the table is incomplete: ${ending.message}`
      : { overflow: OVERFLOW_NOTICE, complete: undefined }[ending.kind];
  return `</tbody>\n</table>\n${textElement('p', notice, { role: 'alert' })}`;
}
