/**
 * Serves the `share` and `users` resources of TAP+, with which astroquery shares a user's table
 * with a group. In TAP+ users also make the groups, but here only the operator does.
 */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { element, textElement } from '../../base/xml.js';
import { listUserEntries, schemaOfUser, type Sharing } from '../../db/catalog/user-tables.js';
import { callerOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { sendXml } from '../../http/documents/send.js';
import { withInput } from '../../http/input.js';
import { ONLY_WITH_LOGIN, requireLogin } from '../../http/login/hooks.js';
import { labelOf } from '../../model/table-names.js';
import { ownName } from '../../publish/user-tables/names.js';
import { badParameter, type Parameters } from '../../query/parameters.js';

export function addSharingRoutes(app: FastifyInstance, context: ServerContext): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/share',
    ...ONLY_WITH_LOGIN,
    async handler(request, reply) {
      requireLogin(request);
      const { signal } = watchClient(reply);
      await withInput(context, request, signal, ({ parameters }) =>
        request.method === 'POST'
          ? change(context, reply, parameters, signal)
          : list(context, reply, parameters),
      );
      return reply;
    },
  });
  // astroquery asks this only to add a user to a group. An answer would let anybody probe for names.
  app.get('/users', ONLY_WITH_LOGIN, (request) => {
    requireLogin(request);
    throw groupsAreFixed();
  });
}

/** astroquery puts an id into a form as it is, so the id is encoded already. */
const idOf = encodeURIComponent;

async function list(context: ServerContext, reply: FastifyReply, parameters: Parameters) {
  const action = parameters.require('ACTION');
  if (!/^Get(Groups|SharedItems)$/i.test(action)) throw unknownAction(action);
  const { request } = reply;
  const document = /Groups/i.test(action) ? groupsOf(request) : await itemsOf(context, request);
  await sendXml(context, reply, [document]);
}

function groupsOf(request: FastifyRequest): string {
  const name = requireLogin(request);
  const groups = callerOf(request).groups.map((group) =>
    element(
      'sharedGroup',
      { id: idOf(group), owner: '' },
      textElement('title', group),
      textElement('description', ''),
      element('users', {}, element('user', { id: name, name })),
    ),
  );
  return element('sharedGroups', {}, ...groups);
}

/** Lists an item for each table and group, because astroquery stops sharing by the item alone. */
async function itemsOf({ database }: ServerContext, request: FastifyRequest): Promise<string> {
  const entries = await listUserEntries(database.pool, schemaOfUser(requireLogin(request)));
  const items = entries.flatMap(({ table, groups, owner }) =>
    (owner ? groups : []).map((group) => {
      const target = { shareTo: idOf(group), shareType: 'Group', shareMode: 'Read' };
      return element(
        'sharedItem',
        { id: idOf(`${table.name}|${group}`), type: 0 },
        textElement('title', labelOf(table)),
        textElement('description', table.description ?? ''),
        element('sharedToItems', {}, element('sharedToItem', target)),
      );
    }),
  );
  return element('sharedItems', {}, ...items);
}

async function change(
  { userTables }: ServerContext,
  reply: FastifyReply,
  parameters: Parameters,
  signal: AbortSignal,
) {
  const { request } = reply;
  const share = (table: string, edit: (groups: Sharing['groups']) => Sharing['groups']) =>
    userTables.share(
      callerOf(request),
      ownName(requireLogin(request), table),
      (now) => ({ ...now, groups: edit(now.groups) }),
      signal,
    );
  const action = parameters.require('ACTION');
  if (/^CreateOrUpdateItem$/i.test(action)) {
    const added = parameters.require('ITEMS_LIST').split(',').map(groupIn);
    await share(parameters.require('TITLE'), (groups) => [...groups, ...added]);
  } else if (/^RemoveItem$/i.test(action)) {
    const [table, ...group] = parameters.require('RESOURCE_ID').split('|');
    if (group.length === 0) throw badParameter('RESOURCE_ID must be the id of a shared item.');
    await share(table!, (groups) => groups.filter((other) => other !== group.join('|')));
  } else {
    throw /^(CreateOrUpdate|Remove)Group$/i.test(action) ? groupsAreFixed() : unknownAction(action);
  }
  reply.type('text/plain').send('OK');
}

function groupIn(item: string): string {
  const group = /^(.+)\|Group\|Read$/is.exec(item)?.[1];
  if (group !== undefined) return group;
  throw badParameter(`ITEMS_LIST takes GROUP|Group|Read, not ${quote(item)}.`);
}

function unknownAction(action: string): TapwellError {
  return badParameter(`There is no action ${quote(action)} for this method.`);
}

function groupsAreFixed(): TapwellError {
  return new TapwellError('forbidden', 'Only the operator of this service can change its groups.', {
    hint: 'You can share a table with any group that you are in.',
  });
}
