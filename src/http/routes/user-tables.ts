/**
 * Serves the routes with which users manage their own tables: those of the VOSI 1.2 draft, those
 * that pyvo took from CADC's youcat, and our own for listing and sharing.
 */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../base/quote.js';
import { listUserEntries, schemaOfUser, type UserEntry } from '../../db/catalog/user-tables.js';
import { adqlNameOf } from '../../model/table-names.js';
import { INDEX_TASK, readIndexRequest } from '../../publish/user-tables/index-task.js';
import { ownName } from '../../publish/user-tables/names.js';
import { maxFileBytes } from '../../publish/user-tables/quota.js';
import { chooseSource } from '../../publish/user-tables/sources.js';
import type { LoadRequest } from '../../publish/user-tables/user-tables.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { parseUploadOptions, UPLOAD_OPTIONS } from '../../query/upload-options.js';
import { callerOf, rootUrlOf, watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { withFileInput, withInput } from '../input.js';
import { ONLY_WITH_LOGIN, requireLogin } from '../login/hooks.js';
import type { Mount } from '../mount.js';
import { noteOf } from '../request-log.js';
import { requesterOf } from './jobs.js';

type Named = { Params: { '*': string } };

export function addUserTableRoutes(app: FastifyInstance, context: ServerContext, mount: Mount) {
  const { settings, database, jobs, userTables } = context;
  const options = ONLY_WITH_LOGIN;
  const urlOf = (request: FastifyRequest, path: string) =>
    rootUrlOf(settings, request) + mount.path + path;

  app.put<Named>('/tables/*', options, async (request, reply) => {
    const loaded = await load(context, request, reply, 'create');
    const location = urlOf(request, `/tables/${encodeURIComponent(loaded.table.name)}`);
    return reply.status(201).header('location', location).send(loaded);
  });

  app.post<Named>('/tables/*', options, async (request, reply) => {
    await load(context, request, reply, 'update');
    return reply.status(204).send();
  });

  app.post<Named>('/load/*', options, (request, reply) => load(context, request, reply, 'append'));

  app.delete<Named>('/tables/*', options, async (request, reply) => {
    await userTables.drop(nameOf(request), watchClient(reply).signal);
    return reply.status(204).send();
  });

  app.post('/table-update', options, async (request, reply) => {
    const user = requireLogin(request);
    const id = await withInput(context, request, watchClient(reply).signal, ({ parameters }) => {
      readIndexRequest(user, parameters);
      return jobs.create(INDEX_TASK, requesterOf(settings, request), parameters, new Map());
    });
    noteOf(request).jobId = id;
    return reply.redirect(urlOf(request, `/async/${id}`), 303);
  });

  app.post<Named>('/sharing/*', options, async (request, reply) => {
    const name = nameOf(request);
    const { signal } = watchClient(reply);
    return withInput(context, request, signal, async ({ parameters }) => {
      // A misspelt parameter would otherwise leave the table shared in a way that was not meant.
      const [unknown] = parameters.entries.find(([key]) => !/^(GROUP|EVERYBODY)$/.test(key)) ?? [];
      if (unknown !== undefined)
        throw badParameter(`Sharing takes GROUP and EVERYBODY, not ${quote(unknown)}.`);
      const sharing = {
        groups: parameters.given('GROUP'),
        everybody: parameters.flag('EVERYBODY'),
      };
      return toJson(await userTables.share(callerOf(request), name, () => sharing, signal));
    });
  });

  app.get('/user-tables', options, async (request) => {
    const user = requireLogin(request);
    const schema = schemaOfUser(user);
    const entries = (await listUserEntries(database.pool, schema)).filter(({ owner }) => owner);
    return {
      schema,
      groups: callerOf(request).groups,
      quota: { bytes: settings.limits.userTableBytes, tables: settings.limits.userTables },
      used: { bytes: entries.reduce((sum, { bytes }) => sum + bytes, 0), tables: entries.length },
      tables: entries.map(toJson),
    };
  });
}

function nameOf(request: FastifyRequest<Named>) {
  return ownName(requireLogin(request), request.params['*']);
}

function load(
  context: ServerContext,
  request: FastifyRequest<Named>,
  reply: FastifyReply,
  mode: LoadRequest['mode'],
) {
  const name = nameOf(request);
  const { signal } = watchClient(reply);
  const maxBytes = maxFileBytes(context.settings.limits);
  return withFileInput(context, request, signal, maxBytes, async ({ parameters, files }) => {
    const options = parameters.entries.filter(([key]) => UPLOAD_OPTIONS.has(key.toLowerCase()));
    const wanted: LoadRequest = {
      name,
      source: await chooseSource(files, parameters.get('URL'), parameters.get('JOB')),
      mode: mode === 'create' && parameters.flag('REPLACE') ? 'replace' : mode,
      options: parseUploadOptions(options),
      overrides: {
        description: parameters.get('DESCRIPTION'),
        position: mode === 'create' ? readPosition(parameters) : undefined,
      },
    };
    const { entry, ...report } = await context.userTables.load(callerOf(request), wanted, signal);
    return { table: toJson(entry), ...report };
  });
}

function readPosition(parameters: Parameters): LoadRequest['overrides']['position'] {
  const text = parameters.get('POSITION');
  if (text === undefined) return undefined;
  if (/^none$/i.test(text)) return null;
  const [ra, dec, more] = text.split(',').map((name) => name.trim());
  if (ra && dec && more === undefined) return { ra, dec };
  throw badParameter(`POSITION must be two columns, as in ra,dec, or none, not ${quote(text)}.`);
}

function toJson({ table, bytes, groups, everybody, created }: UserEntry) {
  return {
    name: adqlNameOf(table),
    description: table.description ?? null,
    rows: table.rowCount ?? 0,
    bytes,
    columns: table.columns.map(({ name }) => name),
    position: table.position ?? null,
    groups,
    everybody,
    created,
  };
}
