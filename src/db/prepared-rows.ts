/**
 * Runs a SELECT as a prepared statement, which PostgreSQL plans only once on each connection. COPY
 * cannot be prepared, so the rows arrive in DataRow messages, and are passed on as COPY writes them.
 */
import pg from 'pg';
import { join, type Sql, sql, text } from '../base/sql.js';
import type { RowBatch } from '../formats/write/writer.js';
import type { Reading } from './copy-out.js';
import { explain, type PlanNode } from './explain.js';
import { streamRows } from './row-stream.js';

/** A connection keeps at most this many statements. */
const MAX_STATEMENTS = 48;

export interface PreparedSelect {
  /** Has `$1`, `$2` and so on in place of the values. */
  readonly select: Sql;
  readonly values: readonly string[];
  readonly allowsBitmapScans: boolean;
}

/** Holds the names of each connection's statements, by their text. */
const statementsOf = new WeakMap<pg.ClientBase, Map<Sql, string>>();

/** Makes PostgreSQL use one plan for all values, until the transaction ends. */
function planSettings({ allowsBitmapScans }: PreparedSelect): Sql {
  return allowsBitmapScans ? ONE_PLAN : ONE_PLAN_WITHOUT_BITMAPS;
}

const ONE_PLAN = sql`SELECT WHERE set_config('plan_cache_mode', 'force_generic_plan', true) IS NULL`;
const ONE_PLAN_WITHOUT_BITMAPS = sql`${ONE_PLAN} OR set_config('enable_bitmapscan', 'off', true) IS NULL`;

/** Yields the same bytes as `copySelect`. */
export async function* preparedRows(
  client: pg.ClientBase,
  statement: PreparedSelect,
  { format, maxRowBytes, probes: given = [] }: Reading,
): AsyncGenerator<RowBatch, void> {
  const probes = [{ select: planSettings(statement) }, ...given];
  let names = statementsOf.get(client);
  if (names === undefined || names.size + probes.length >= MAX_STATEMENTS) {
    statementsOf.set(client, (names = new Map<Sql, string>()));
  }
  const submit = (connection: pg.Connection) => {
    const messages = connection as unknown as Messages;
    connection.stream.cork();
    for (const probe of probes) {
      messages.bind({ statement: nameOf(probe.select, names, messages) });
      if ('check' in probe) messages.describe({ type: 'P' });
      messages.execute();
    }
    const { select, values } = statement;
    const binary = format === 'binary';
    messages.bind({ statement: nameOf(select, names, messages), values, binary });
    messages.execute();
    messages.sync();
    connection.stream.uncork();
  };
  const send = () =>
    new Promise<pg.QueryResult>((resolve, reject) => {
      const query = new pg.Query('', (error, result) => (error ? reject(error) : resolve(result)));
      client.query(Object.assign(query, { submit }));
    });
  try {
    const batches = streamRows(client, send, { format: 'dataRow', maxRowBytes, probes });
    for await (const batch of batches) {
      // A DataRow of binary values has the same layout as a row of COPY's binary format.
      yield format === 'binary' ? batch : asCopyText(batch);
    }
  } catch (error) {
    // PostgreSQL skips all messages after an error, so some statements may not have been prepared.
    statementsOf.delete(client);
    throw error;
  }
}

/** The declared types of these methods of pg's connection are out of date. */
interface Messages {
  close(target: { type: 'S'; name: string }): void;
  parse(statement: { name: string; text: string }): void;
  bind(portal: { statement: string; values?: readonly string[]; binary?: boolean }): void;
  describe(target: { type: 'P' }): void;
  execute(): void;
  sync(): void;
}

/** Returns a statement's name, and prepares it first if need be. Names are reused in turn. */
function nameOf(select: Sql, names: Map<Sql, string>, messages: Messages): string {
  let name = names.get(select);
  if (name === undefined) {
    names.set(select, (name = `tapwell_${names.size}`));
    messages.close({ type: 'S', name });
    messages.parse({ name, text: select });
  }
  return name;
}

const [TAB, NEWLINE, BACKSLASH, LETTER_N] = Buffer.from('\t\n\\N');

/** Maps each byte that COPY escapes to the letter that follows its backslash. */
const ESCAPES = new Uint8Array(256);
for (const [at, byte] of Buffer.from('\b\f\n\r\t\v\\').entries()) {
  ESCAPES[byte] = 'bfnrtv\\'.charCodeAt(at);
}

/** A DataRow has a count of values, and then each value's length and bytes. NULL has length -1. */
function asCopyText({ bytes, count, starts, ends }: RowBatch): RowBatch {
  const out = Buffer.allocUnsafe(2 * (ends[count - 1]! - starts[0]!));
  let to = 0;
  for (let row = 0; row < count; row++) {
    let at = starts[row]! + 2;
    starts[row] = to;
    while (at < ends[row]!) {
      const length = bytes.readInt32BE(at);
      at += 4;
      if (length < 0) {
        out[to++] = BACKSLASH!;
        out[to++] = LETTER_N!;
      }
      for (const end = at + length; at < end; at++) {
        const letter = ESCAPES[bytes[at]!]!;
        if (letter !== 0) out[to++] = BACKSLASH!;
        out[to++] = letter || bytes[at]!;
      }
      out[to++] = TAB!;
    }
    out[to - 1] = NEWLINE!;
    ends[row] = to;
  }
  return { bytes: out, count, starts, ends };
}

/** Returns the plan that `preparedRows` would run. */
export async function explainPrepared(
  client: pg.ClientBase,
  statement: PreparedSelect,
): Promise<PlanNode[]> {
  const values = statement.values.length > 0 ? sql`(${join(statement.values.map(text))})` : sql``;
  try {
    await client.query(
      sql`BEGIN; ${planSettings(statement)}; PREPARE tapwell_trial AS ${statement.select}`,
    );
    return await explain(client, sql`EXECUTE tapwell_trial ${values}`);
  } finally {
    statementsOf.delete(client);
    await client.query('ROLLBACK; DEALLOCATE ALL');
  }
}
