/** Adds to the links of a collection's files their previews, their sizes and who may follow them. */
import type { FastifyRequest } from 'fastify';
import { callerOf, rootUrlOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { ANONYMOUS } from '../../model/caller.js';
import {
  accessPathOf,
  encodePath,
  findListedFiles,
  mayDownload,
} from '../../publish/collections/files.js';
import type { LinkRow } from './response.js';

export type Link = Omit<LinkRow, 'ID'>;

/** `found` holds the links of each ID that the caller's query has returned. */
export async function addFileLinks(
  { database, settings }: ServerContext,
  request: FastifyRequest,
  found: Map<string, Link[]>,
): Promise<void> {
  const root = rootUrlOf(settings, request);
  for (const file of await findListedFiles(database.pool, [...found.keys()])) {
    const url = `${root}/${accessPathOf(file.collection, file.path)}`;
    const links = found.get(file.did) ?? [];
    // Another table may use the same ID, for something that is not this file.
    const at = links.findIndex(({ access_url }) => access_url === url);
    if (at < 0) continue;
    const rights = {
      link_auth: mayDownload(ANONYMOUS, file) ? 'optional' : 'true',
      link_authorized: mayDownload(callerOf(request), file),
    } as const;
    links[at] = { ...links[at]!, ...rights, content_length: file.size };
    if (file.hdu === undefined) continue;
    links.push({
      access_url: `${root}/previews/${file.collection}/${encodePath(file.path)}`,
      description: 'A small grey picture of the image.',
      semantics: '#preview',
      content_type: 'image/png',
      ...rights,
    });
  }
}
