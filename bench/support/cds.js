// Writes the benchmark's stars as a CDS catalogue. PostgreSQL formats the rows, not Tapwell.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Each column has its label, its Fortran format and its unit. */
const COLUMNS = [
  ['source_id', 'I19', '---'],
  ['ra', 'F15.11', 'deg'],
  ['dec', 'F15.11', 'deg'],
  ['parallax', 'F9.4', 'mas'],
  ['pmra', 'F9.3', 'mas/yr'],
  ['pmdec', 'F9.3', 'mas/yr'],
  ['mag', 'F9.6', 'mag'],
  ['n_obs', 'I4', '---'],
  ['name', 'A20', '---'],
  ['epoch', 'A19', '---'],
].map(([label, format, unit]) => {
  const [width, decimals] = format.slice(1).split('.').map(Number);
  const value = format[0] === 'F' ? `round(${label}::numeric, ${decimals})` : label;
  const type = { A: 'text', F: 'float8', I: width < 10 ? 'int' : 'bigint' }[format[0]];
  return { label, format, unit, width, value, type };
});

/** Returns the data file, and a table and a CSV file that hold the same rounded values. */
export async function writeCdsCatalogue(site, stars) {
  const [source, table, folder] = [await stars.table(), 'bench.rounded', site.file('cds')];
  const [data, csv] = [join(folder, 'stars.dat'), site.file('rounded.csv')];
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, 'ReadMe'), readme(stars.rows));
  const cells = COLUMNS.map(({ value, width }) => `lpad(coalesce(${value}::text, ''), ${width})`);
  await site.psql(`\\copy (SELECT concat_ws(' ', ${cells}) FROM ${source}) TO '${data}'`);
  const values = COLUMNS.map(({ label, value, type }) => `${value}::${type} AS ${label}`);
  await site.query(`DROP TABLE IF EXISTS ${table};
    CREATE TABLE ${table} AS SELECT ${values} FROM ${source}`);
  await site.psql(`\\copy ${table} TO '${csv}' (FORMAT csv, HEADER)`);
  return { table, data, csv };
}

function readme(rows) {
  const rule = '-'.repeat(80);
  let last = -1;
  const columns = COLUMNS.map(({ label, format, unit, width }) => {
    const first = last + 2;
    last = first + width - 1;
    return `${first}-${last} ${format} ${unit} ${label} ? Generated values`;
  });
  return [
    ...['Generated stars', '='.repeat(80), 'File Summary:', rule],
    ...[' FileName Lrecl Records Explanations', rule, `stars.dat ${last} ${rows} The stars`, rule],
    ...['Byte-by-byte Description of file: stars.dat', rule],
    ...[' Bytes Format Units Label Explanations', rule, ...columns, rule, ''],
  ].join('\n');
}
