/** Mirrors several tables or whole schemas in turn, so that a failure of one stops no other. */
import type pg from 'pg';
import { codeOf, TapwellError } from '../../base/errors.js';
import { withCatalog } from '../../db/catalog/writer.js';
import { delimit } from '../../model/identifiers.js';
import { checkTableName } from '../import/target.js';
import { isFailure } from './failure.js';
import { type Mirrored, type MirrorOptions, mirrorTable, withServiceOf } from './mirror.js';
import { requestOf } from './remembered.js';
import { findSchema, followSchema, markSeen, type RemoteSchema } from './schema.js';

/** Receives the news of a batch. `subject` is the name of the table or schema concerned. */
export interface Reporter {
  note(subject: string, sentence: string): void;
  progress?(subject: string, rows: number, total: number): void;
  finished(subject: string, mirrored: Mirrored): void;
  failed(subject: string, error: unknown): void;
}

export class Batch {
  constructor(
    readonly pool: pg.Pool,
    readonly reporter: Reporter,
    readonly signal?: AbortSignal,
  ) {}

  /** Runs `work`, and reports its failure. It throws only if the whole batch has been aborted. */
  async attempt(subject: string, work: () => Promise<unknown>): Promise<void> {
    this.signal?.throwIfAborted();
    try {
      await work();
    } catch (error) {
      this.signal?.throwIfAborted();
      this.reporter.failed(subject, error);
    }
  }

  /** Mirrors the table or the whole schema that `options.table` names. */
  async mirrorNamed(options: MirrorOptions): Promise<void> {
    const remote = await this.findSchema(options);
    if (remote === undefined) return this.mirror(options.table, options);
    if (options.as?.name !== undefined) {
      throw new TapwellError('bad-parameter', 'With a whole schema, --as takes only a schema.');
    }
    const schema = options.as?.schema ?? remote.name;
    checkTableName({ schema, name: 'table' });
    const { restrict, ...each } = options;
    if (restrict)
      await withCatalog(this.pool, (catalog) => catalog.restrictSchema(schema, restrict));
    const request = requestOf({ ...options, table: `${delimit(remote.name)}.*` });
    const id = await followSchema(this.pool, schema, request);
    for (const table of remote.tables)
      await this.mirrorMember(id, { ...each, table, as: { schema } });
  }

  findSchema(options: MirrorOptions): Promise<RemoteSchema | undefined> {
    return withServiceOf(this.reporting(options.table, options), (service) =>
      findSchema(service, options.table),
    );
  }

  /** Mirrors one table of a schema. After a failure that may pass, a refresh tries it again. */
  mirrorMember(schemaId: number, options: MirrorOptions): Promise<void> {
    return this.attempt(options.table, async () => {
      try {
        await this.mirror(options.table, options);
      } catch (error) {
        const lasts =
          isFailure(error, 'refused') ||
          /^(conflict|bad-parameter|unknown-column)$/.test(codeOf(error) ?? '');
        if (lasts) await markSeen(this.pool, schemaId, options.table);
        throw error;
      }
      await markSeen(this.pool, schemaId, options.table);
    });
  }

  async mirror(subject: string, options: MirrorOptions): Promise<void> {
    this.reporter.finished(subject, await mirrorTable(this.pool, this.reporting(subject, options)));
  }

  private reporting(subject: string, options: MirrorOptions): MirrorOptions {
    return {
      ...options,
      signal: this.signal,
      onNote: (sentence) => this.reporter.note(subject, sentence),
      onProgress: (rows, total) => this.reporter.progress?.(subject, rows, total),
    };
  }
}
