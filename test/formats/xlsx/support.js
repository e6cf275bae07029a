// Builds small workbooks from XML, for the cases that no spreadsheet library would write.
import { crc32, deflateRawSync } from 'node:zlib';

/** Returns a zip archive of the parts. `declare` may change the size that each part declares. */
export function zip(parts, declare = (size) => size) {
  const [files, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(parts)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes, { level: 1 + 5 * (bytes.length > 1e6) });
    const sizes = fields([4, crc32(bytes)], [4, packed.length], [4, declare(bytes.length)]);
    const shared = [
      fields([2, 20], [2, 0], [2, 8], [4, 0]),
      sizes,
      fields([2, name.length], [2, 0]),
    ];
    const file = Buffer.concat([fields([4, 0x04034b50]), ...shared, name, packed]);
    const position = fields([6, 0], [4, 0], [4, offset]);
    directory.push(Buffer.concat([fields([4, 0x02014b50], [2, 20]), ...shared, position, name]));
    files.push(file);
    offset += file.length;
  }
  const list = Buffer.concat(directory);
  const count = [2, files.length];
  const end = fields([4, 0x06054b50], [4, 0], count, count, [4, list.length], [4, offset], [2, 0]);
  return Buffer.concat([...files, list, end]);
}

/** Packs `[bytes, value]` pairs as little-endian integers. */
function fields(...pairs) {
  return Buffer.concat(
    pairs.map(([length, value]) => {
      const bytes = Buffer.alloc(length);
      bytes.writeUIntLE(value, 0, length);
      return bytes;
    }),
  );
}

const relations = (...list) =>
  `<Relationships>${list.map(([type, target], i) => `<Relationship Id="r${i}" Type="http://x/${type}" Target="${target}"/>`).join('')}</Relationships>`;

/** Returns the parts of a workbook with one sheet. Style 1 is a date, and style 2 is a time. */
export function workbookParts(rows, strings = ['a', 'b']) {
  return {
    '_rels/.rels': relations(['officeDocument', 'xl/workbook.xml']),
    'xl/_rels/workbook.xml.rels': relations(
      ['worksheet', '/xl/Sheet.xml'],
      ['styles', 'styles.xml'],
      ['sharedStrings', 'strings.xml'],
    ),
    'xl/workbook.xml':
      '<workbook xmlns:r="r"><workbookPr date1904="0"/><sheets><sheet name="s" r:id="r0"/></sheets></workbook>',
    'xl/sheet.xml': `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="h:mm"/></numFmts><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>',
    'xl/strings.xml': `<sst>${strings.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  };
}

export const row = (...cells) => `<row>${cells.join('')}</row>`;
export const cell = (value, attributes = '') => `<c ${attributes}><v>${value}</v></c>`;
export const shared = (index) => cell(index, 't="s"');
