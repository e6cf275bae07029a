/** Finds the files, previews and other links of a result's rows, from its columns and from DataLink. */
import { formOf, type Query, request, sync, xmlOf } from '../tap.js';
import { readResult, type Result, type ResultColumn, type Row } from './read.js';

export interface Link {
  readonly url?: URL;
  /** DataLink's term for what the link is, such as `#this` or `#preview`. */
  readonly semantics: string;
  readonly description?: string;
  readonly bytes?: number;
  /** Why the link cannot be followed. */
  readonly problem?: string;
}

/** A DataLink service, with the column whose values are its IDs. */
export interface LinkService {
  readonly url: string;
  readonly column: number;
}

const LINK_COLUMNS = new Map([
  ['access_url', '#this'],
  ['thumbnail_url', '#preview'],
]);

/** Returns a URL only if it is absolute, and is http or https. Others could run a script. */
export function webUrlOf(text: unknown): URL | undefined {
  const isWeb = typeof text === 'string' && /^https?:\/\//i.test(text) && URL.canParse(text);
  return isWeb ? new URL(text) : undefined;
}

export function holdsUrls({ name, ucd }: ResultColumn): boolean {
  return LINK_COLUMNS.has(name.toLowerCase()) || /^meta\.ref\.url/i.test(ucd ?? '');
}

/** JSON has no place for a service descriptor, so the query's VOTable is fetched without rows. */
export async function findLinkService(query: Query): Promise<LinkService | undefined> {
  const votable = await xmlOf(await sync(formOf(query, 'votable', 0)));
  for (const service of votable.querySelectorAll('RESOURCE[utype="adhoc:service"]')) {
    const read = (name: string, attribute: string) =>
      service.querySelector(`PARAM[name=${name}]`)?.getAttribute(attribute);
    const ids = Array.from(votable.querySelectorAll('FIELD'), (field) => field.getAttribute('ID'));
    const [url, column] = [read('accessURL', 'value'), ids.indexOf(read('ID', 'ref') ?? '')];
    if (url && column >= 0 && /DataLink#links/i.test(read('standardID', 'value') ?? '')) {
      return { url, column };
    }
  }
  return undefined;
}

/** Returns the links of each row as its own columns give them. */
export function ownLinks({ columns }: Result, row: Row): Link[] {
  const links = columns.flatMap(({ name }, index): Link[] => {
    const [semantics, url] = [LINK_COLUMNS.get(name.toLowerCase()), webUrlOf(row[index])];
    return semantics && url ? [{ url, semantics }] : [];
  });
  // The preview of a collection's image is at the same path as the file.
  const files = new URL('files/', location.href).href;
  const file = links.find(({ url }) => url!.href.startsWith(files));
  const preview = file && new URL(`previews/${file.url!.href.slice(files.length)}`, location.href);
  return preview ? [...links, { url: preview, semantics: '#preview' }] : links;
}

/** Asks DataLink for the links of each row. */
export async function serviceLinks(service: LinkService, rows: readonly Row[]): Promise<Link[][]> {
  // The service may know itself by another address than the page's, which alone the page may use.
  const root = service.url.slice(0, service.url.lastIndexOf('/datalink') + 1);
  const here = new URL('.', location.href).href;
  const local = (url: string) => (url.startsWith(root) ? here + url.slice(root.length) : url);

  const ids = rows.map((row) => row[service.column]);
  const body = new URLSearchParams({ RESPONSEFORMAT: 'json' });
  for (const id of ids) if (typeof id === 'string') body.append('ID', id);
  const answer = await readResult(
    (await request(local(service.url), { method: 'POST', body })).body!,
  );
  if (answer.ending !== 'whole') throw new Error(answer.error ?? 'The list of links broke off.');

  const cellOf = (row: Row, name: string) =>
    row[answer.columns.findIndex((column) => column.name === name)];
  const linkOf = (row: Row): Link => {
    const text = (name: string) => (cellOf(row, name) as string | null) ?? undefined;
    const isWithheld = cellOf(row, 'link_authorized') === false;
    return {
      url: webUrlOf(local(text('access_url') ?? '')),
      semantics: text('semantics') ?? '',
      description: text('description'),
      bytes: Number(text('content_length')) || undefined,
      problem: isWithheld
        ? 'You may not download this.'
        : text('error_message')?.replace(/^\w+Fault: /, ''),
    };
  };
  return ids.map((id) => answer.rows.filter((row) => cellOf(row, 'ID') === id).map(linkOf));
}
