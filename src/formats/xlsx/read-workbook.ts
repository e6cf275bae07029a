/**
 * Reads what the sheets of a workbook share: their names, the date system, the number formats and
 * the table of strings (ECMA-376 part 1, sections 18.2, 18.4 and 18.8).
 */
import { posix } from 'node:path';
import type { TableEntry } from '../read/choose-table.js';
import { badFile } from '../read/errors.js';
import { checkRowBytes } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';
import { OutputBuffer } from '../write/output-buffer.js';
import type { Archive } from './read-archive.js';
import { type DateStyle, dateStyleOf } from './read-dates.js';

export interface Sheet extends TableEntry {
  readonly name: string;
  readonly part: string;
  readonly hidden: boolean;
}

export interface Workbook {
  /** Lists the worksheets. A sheet that holds only a chart has a number, but is not listed. */
  readonly sheets: readonly Sheet[];
  /** Is true if dates count from 1904, as in old versions of Excel for the Mac. */
  readonly date1904: boolean;
  /** Holds the date style of each cell style, or undefined for one that shows plain numbers. */
  readonly styles: readonly (DateStyle | undefined)[];
  readonly sharedString: (index: number) => string | undefined;
}

/** These parts are kept in memory, so their size is limited even in an import. */
const MAX_LIST_BYTES = 4 * 2 ** 20;
const MAX_STYLES_BYTES = 32 * 2 ** 20;
const MAX_STRINGS_BYTES = 128 * 2 ** 20;

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const part = (await relationsOf(archive, '')).find(({ type }) => type === 'officeDocument')?.part;
  const relations = part?.endsWith('.xml') ? await relationsOf(archive, part) : [];
  const worksheets = new Map(
    relations.filter(({ type }) => type === 'worksheet').map(({ id, part }) => [id, part]),
  );
  if (part === undefined || worksheets.size === 0) {
    throw badFile(archive.file, 'This is a zip archive or a workbook other than xlsx.', {
      hint: 'Unpack it, or save it as xlsx or CSV.',
    });
  }

  const sheets: Sheet[] = [];
  let [number, date1904] = [0, false];
  await archive.parse(part, MAX_LIST_BYTES, {
    open(tag, attributes) {
      // An extension of Excel 2013 has a second workbookPr, without this attribute.
      if (tag === 'workbookPr') date1904 ||= /^(1|true)$/.test(attributes.date1904 ?? '');
      if (tag !== 'sheet') return;
      number++;
      const { name = '', state = 'visible' } = attributes;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const part = worksheets.get(id);
      if (part) sheets.push({ number, name: unescaped(name), part, hidden: state !== 'visible' });
    },
  });
  if (sheets.length === 0) throw badFile(archive.file, 'The workbook has no worksheet.');

  const partOf = (wanted: string) =>
    relations.find(({ type, part }) => type === wanted && archive.has(part))?.part;
  const [styles, strings] = [partOf('styles'), partOf('sharedStrings')];
  return {
    sheets,
    date1904,
    styles: styles ? await readStyles(archive, styles) : [],
    sharedString: strings ? await readSharedStrings(archive, strings) : () => undefined,
  };
}

/** Lists the parts that a part refers to. The empty name stands for the whole package. */
async function relationsOf(archive: Archive, source: string) {
  const folder = posix.dirname(source);
  const list = posix.join(folder, '_rels', `${posix.basename(source)}.rels`);
  const relations: { id: string | undefined; type: string; part: string }[] = [];
  if (!archive.has(list)) return relations;
  await archive.parse(list, MAX_LIST_BYTES, {
    open(tag, { Id: id, Type: type = '', Target: target = '', TargetMode: mode }) {
      if (tag !== 'Relationship' || mode === 'External') return;
      const part = posix.resolve('/', folder, target.replaceAll('\\', '/')).slice(1);
      // Strict and transitional workbooks differ in all but the last word of a type.
      relations.push({ id, type: posix.basename(type), part });
    },
  });
  return relations;
}

async function readStyles(archive: Archive, part: string): Promise<Workbook['styles']> {
  const patterns = new Map<number, string>();
  const formatIds: number[] = [];
  let section: string | undefined;
  await archive.parse(part, MAX_STYLES_BYTES, {
    open(tag, { numFmtId = '0', formatCode = '' }) {
      // Named and conditional styles have the same elements, in other sections.
      if (tag === 'numFmts' || tag === 'cellXfs') section = tag;
      if (tag === 'numFmt' && section === 'numFmts') patterns.set(Number(numFmtId), formatCode);
      if (tag === 'xf' && section === 'cellXfs') formatIds.push(Number(numFmtId));
    },
    close(tag) {
      if (tag === section) section = undefined;
    },
  });
  if (patterns.size > MAX_NUMBER_FORMATS) {
    throw badFile(archive.file, `The workbook has over ${MAX_NUMBER_FORMATS} number formats.`);
  }
  const styles = new Map(
    [...new Set(formatIds)].map((id) => [id, dateStyleOf(id, patterns.get(id))]),
  );
  return formatIds.map((id) => styles.get(id));
}

/** Excel itself allows about 250. */
const MAX_NUMBER_FORMATS = 2000;

/** The strings are packed into one buffer, where they take far less memory than in an array. */
async function readSharedStrings(archive: Archive, part: string) {
  const [bytes, ends] = [new OutputBuffer(), new OutputBuffer()];
  const string = new RichText(archive.file);
  ends.int32(0);
  await archive.parse(part, MAX_STRINGS_BYTES, {
    open: (tag) => string.open(tag),
    text: (text) => string.text(text),
    close(tag) {
      string.close(tag);
      if (tag !== 'si') return;
      bytes.text(string.take());
      ends.int32(bytes.length);
    },
  });
  return (index: number) => {
    if (!Number.isInteger(index) || index < 0 || 4 * index + 8 > ends.length) return undefined;
    const [start, end] = [ends.view.getInt32(4 * index), ends.view.getInt32(4 * index + 4)];
    return bytes.bytes.toString('utf8', start, end);
  };
}

/** Collects a string from its runs of formatting, without the phonetic guides of Japanese text. */
export class RichText {
  private value = '';
  private inText = false;
  private inGuide = false;

  constructor(private readonly file: InputFile) {}

  open(tag: string): void {
    if (tag === 'rPh') this.inGuide = true;
    this.inText = tag === 't' && !this.inGuide;
  }

  text(text: string): void {
    if (this.inText) checkRowBytes((this.value += text).length, this.file);
  }

  close(tag: string): void {
    if (tag === 'rPh') this.inGuide = false;
    this.inText = false;
  }

  /** Returns the string, and starts the next one. */
  take(): string {
    const { value } = this;
    this.value = '';
    return unescaped(value);
  }
}

/** A character that XML cannot hold is written like `_x000D_` (section 22.9.2.19). */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) =>
    String.fromCharCode(parseInt(code, 16)),
  );
}
