// Computes a checksum of an exported file from its first two columns, source_id and ra, to compare
// with PostgreSQL's own sums. It uses none of Tapwell's readers.
import { createReadStream } from 'node:fs';
import { asyncBufferFromFile, parquetRead } from 'hyparquet';

const WIDTHS = { short: 2, int: 4, float: 4, long: 8, double: 8, char: 1, unicodeChar: 2 };
const FITS_BLOCK = 2880;

export async function digestOfTable(site, table) {
  const [digest] = await site.query(`SELECT count(*)::float8 AS rows,
    sum(source_id)::float8 AS ids, sum(floor(ra * 1e6)) AS ras FROM ${table}`);
  return digest;
}

export async function digestOfFile(path, format) {
  const digest = { rows: 0, ids: 0, ras: 0 };
  await READERS[format](path, (id, ra) => {
    digest.rows++;
    digest.ids += Number(id);
    digest.ras += Math.floor(ra * 1e6);
  });
  return digest;
}

const READERS = {
  csv: textReader(/\n(\d+),([^,]+),/g),
  json: textReader(/\[\s*(\d+),\s*([^,]+),/g),
  'votable/td': textReader(/<TR>\s*<TD>(\d+)<\/TD>\s*<TD>([^<]+)</g),
  'votable/b2': readBinary2,
  fits: readFits,
  parquet: readParquet,
};

const piecesOf = (path, options) => createReadStream(path, { highWaterMark: 1 << 20, ...options });

function textReader(rowStart) {
  return async (path, add) => {
    let rest = '';
    for await (const piece of piecesOf(path, { encoding: 'latin1' })) {
      const text = rest + piece;
      let end = 0;
      for (const match of text.matchAll(rowStart)) {
        add(match[1], match[2]);
        end = match.index + match[0].length;
      }
      rest = text.slice(end);
    }
  };
}

async function headOf(path) {
  for await (const piece of piecesOf(path, { encoding: 'latin1' })) return piece;
}

/** `rowEnd` returns the end of the row that starts at an offset, which may lie past the buffer. */
async function readRecords(pieces, rowEnd, skip, add) {
  let rest = Buffer.alloc(0);
  for await (const piece of pieces) {
    const bytes = Buffer.concat([rest, piece]);
    let at = 0;
    for (let end; (end = rowEnd(bytes, at)) <= bytes.length; at = end) {
      add(bytes.readUIntBE(at + skip + 2, 6), bytes.readDoubleBE(at + skip + 8));
    }
    rest = bytes.subarray(at);
  }
}

async function readBinary2(path, add) {
  const head = await headOf(path);
  const fields = head.match(/<FIELD [^>]*>/g).map((field) => ({
    width: WIDTHS[/datatype="(\w+)"/.exec(field)[1]],
    count: Number(/arraysize="([^"]*)"/.exec(field)?.[1] ?? 1),
  }));
  const flags = Math.ceil(fields.length / 8);
  const rowEnd = (bytes, start) =>
    fields.reduce((at, { width, count }) => {
      if (!Number.isNaN(count)) return at + width * count;
      return at + 4 > bytes.length ? Infinity : at + 4 + width * bytes.readInt32BE(at);
    }, start + flags);
  const start = head.indexOf('>', head.indexOf('<STREAM')) + 1;
  await readRecords(fromBase64(piecesOf(path, { encoding: 'latin1', start })), rowEnd, flags, add);
}

async function* fromBase64(pieces) {
  let rest = '';
  for await (const piece of pieces) {
    const text = rest + piece.split('<', 1)[0].replaceAll('\n', '');
    const whole = text.length - (text.length % 4);
    yield Buffer.from(text.slice(0, whole), 'base64');
    rest = text.slice(whole);
    if (piece.includes('<')) return;
  }
}

async function readFits(path, add) {
  const head = await headOf(path);
  const { 0: header, index } = /XTENSION(?:.{80})*?.{72}END {77}/.exec(head);
  const [width, rows] = [1, 2].map((n) => Number(RegExp(`NAXIS${n} *= *(\\d+)`).exec(header)[1]));
  const start = FITS_BLOCK * Math.ceil((index + header.length) / FITS_BLOCK);
  const pieces = piecesOf(path, { start, end: start + width * rows - 1 });
  await readRecords(pieces, (_, at) => at + width, 0, add);
}

async function readParquet(path, add) {
  const groups = new Map();
  await parquetRead({
    file: await asyncBufferFromFile(path),
    columns: ['source_id', 'ra'],
    onChunk({ columnName, columnData, rowStart }) {
      const group = { ...groups.get(rowStart), [columnName]: columnData };
      groups.set(rowStart, group);
      if (!group.source_id || !group.ra) return;
      group.source_id.forEach((id, row) => add(id, group.ra[row]));
      groups.delete(rowStart);
    },
  });
}
