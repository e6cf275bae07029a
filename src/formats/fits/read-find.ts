/** Lists the table extensions of a FITS file, and finds the one that is to be read. */
import { TapwellError } from '../../base/errors.js';
import { chooseTable, type TableEntry } from '../read/choose-table.js';
import { badFile } from '../read/errors.js';
import type { OpenFile } from '../read/with-file.js';
import { type Hdu, type Header, readHdus } from './read-header.js';

export interface FoundTable {
  readonly primary: Hdu;
  readonly table: Hdu;
  /** Counts the tables from 1, as the VOTable of a fits-plus file does. Images do not count. */
  readonly place: number;
}

/** A file may have thousands of extensions, so an entry keeps a position and not a header. */
interface FitsEntry extends TableEntry {
  readonly position: number;
}

export async function findFitsTable(source: OpenFile, notes: string[]): Promise<FoundTable> {
  const { file, options } = source;
  const { entries, damage } = await listTables(source);
  if (entries.length === 0) {
    const reason = 'The FITS file has no table; images and spectra in arrays are not read.';
    throw damage ?? badFile(file, reason);
  }
  // SExtractor's FITS_LDAC puts a table that holds the image's header before each catalogue.
  const preferred =
    entries.find(({ name }) => name === 'LDAC_OBJECTS') ??
    entries.find(({ name }) => name !== 'LDAC_IMHEAD');
  // The table that the user wants may lie in the damaged part.
  if (damage && !preferred && options.fromTable === undefined) throw damage;
  let entry: FitsEntry;
  try {
    entry = chooseTable(entries, file, options, notes, preferred);
  } catch (error) {
    throw damage ?? error;
  }
  if (damage) notes.push(`The table is whole, but what follows it is not: ${damage.message}`);

  const [primary, table] = [await hduAt(source, 0), await hduAt(source, entry.position)];
  if (table.header.text('ZTABLE') === 'T') {
    throw badFile(file, 'The FITS table is tile-compressed.', { hint: 'Unpack it with funpack.' });
  }
  if (primary.header.text('COLFITS') === 'T') {
    throw badFile(file, 'The table is stored as colfits, each column in a single cell.', {
      hint: 'Have TOPCAT or STILTS save it as fits.',
    });
  }
  return { primary, table, place: entries.indexOf(entry) + 1 };
}

/** Lists the tables up to the end of the file, or up to the first damaged HDU. */
async function listTables(source: OpenFile) {
  const entries: FitsEntry[] = [];
  let number = 0;
  try {
    for await (const { header, position } of readHdus(source)) {
      if (isTable(header)) {
        const rows = header.count('NAXIS2');
        entries.push({ number, name: header.text('EXTNAME'), rows, position });
      }
      number++;
    }
  } catch (error) {
    if (!(error instanceof TapwellError) || error.code !== 'bad-file') throw error;
    return { entries, damage: error };
  }
  return { entries };
}

/** A compressed image is also stored as a binary table (FITS 4.0, section 10.1). */
function isTable(header: Header): boolean {
  const type = header.text('XTENSION') ?? '';
  return ['BINTABLE', 'A3DTABLE', 'TABLE'].includes(type) && header.text('ZIMAGE') !== 'T';
}

async function hduAt(source: OpenFile, position: number): Promise<Hdu> {
  for await (const hdu of readHdus(source, position)) return hdu;
  throw badFile(source.file, 'The file changed while it was being read.');
}
