/** Publishes `soar.held_files`, through which ADQL can ask which files are held. */
import type pg from 'pg';
import { withCatalog } from '../../../db/catalog/writer.js';
import { relationOf, type Table } from '../../../model/table.js';
import { labelOf } from '../../../model/table-names.js';
import { saveRefreshed } from '../../../publish/metadata/refresh.js';

const TEXT = { datatype: 'char', arraysize: '*' } as const;

const HELD_FILES: Table = {
  schema: 'soar',
  name: 'held_files',
  dbSchema: 'tapwell',
  dbName: 'soar_held_files',
  type: 'view',
  origin: 'publish',
  description: "The files that this server holds. ESA's archive has no such table.",
  columns: [
    { name: 'filename', ...TEXT, description: 'The name of the file.' },
    { name: 'filesize', datatype: 'long', unit: 'byte', description: 'The size of the copy here.' },
    { name: 'origin', ...TEXT, description: 'One of synced, found, scanned and cached.' },
    { name: 'held_since', ...TEXT, xtype: 'timestamp', description: 'When it was first recorded.' },
  ],
};

/** Publishes the table once. The operator may then edit or withdraw it, or already use its name. */
export function publishHeldFiles(pool: pg.Pool): Promise<void> {
  return withCatalog(pool, async (catalog) => {
    const isTaken = catalog.tables.some((table) => labelOf(table) === labelOf(HELD_FILES));
    const { table } = await catalog.recordOf(relationOf(HELD_FILES));
    if (!isTaken && table === undefined) await saveRefreshed(catalog, HELD_FILES);
  });
}
