/** Table names as commands take them and as queries write them. */
import { quoteName } from '../adql/identifiers.js';
import { TapwellError } from '../errors.js';
import type { TableName } from './model.js';

const PART = String.raw`(?:"((?:[^"]|"")+)"|([^".]+))`;
const NAME = new RegExp(`^${PART}(?:\\.${PART})?$`);

/** As TAP_SCHEMA and `/tables` give it: with quotes where ADQL needs them. */
export function adqlNameOf({ schema, name }: TableName): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

/** `SCHEMA` or `SCHEMA.TABLE`. Case is kept; a part that holds a dot needs double quotes. */
export function parseName(text: string): { schema: string; name?: string } {
  const match = NAME.exec(text.trim());
  if (match === null) {
    throw new TapwellError('bad-parameter', `\`${text}\` is not of the form SCHEMA.TABLE.`);
  }
  const part = (at: number) => match[at]?.replaceAll('""', '"') ?? match[at + 1];
  return { schema: part(1)!, name: part(3) };
}

export function parseTableName(text: string): TableName {
  const { schema, name } = parseName(text);
  if (name === undefined) {
    throw new TapwellError('bad-parameter', `The table name \`${text}\` has no schema.`, {
      hint: `Write it as SCHEMA.TABLE, for example \`data.${text}\`.`,
    });
  }
  return { schema, name };
}
