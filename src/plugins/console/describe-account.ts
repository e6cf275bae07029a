/** Tells the console who is logged in, and how a visitor can log in. */
import type { FastifyRequest } from 'fastify';
import { callerOf, rootUrlOf } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { hasLogin, providerOf } from '../../http/login/announce.js';
import { isSafeUrl } from '../../http/login/channel.js';
import type { AccountDescription } from './api.js';

export async function describeAccount(
  context: ServerContext,
  request: FastifyRequest,
): Promise<AccountDescription> {
  const { settings, queryContext } = context;
  const caller = callerOf(request);
  const { tables } = caller.user
    ? await queryContext.catalog.withUserTables(caller)
    : { tables: [] };
  return {
    login: settings.requireLogin ? 'required' : hasLogin(context) ? 'optional' : 'none',
    takesPasswords: isSafeUrl(rootUrlOf(settings, request)),
    providerUrl: providerOf(context)?.loginPath?.slice(1),
    user: caller.user,
    groups: caller.groups,
    restrictedNames: tables.filter(({ access }) => access !== undefined).map(({ name }) => name),
  };
}
