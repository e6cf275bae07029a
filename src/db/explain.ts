/** Asks PostgreSQL for the plan of a query, which tells what it reads, and how. */
import { type Sql, sql } from '../base/sql.js';
import type { Queryable } from './pool.js';

export interface PlanNode {
  readonly 'Node Type': string;
  readonly 'Parent Relationship'?: string;
  /** The node's result columns, as SQL expressions. */
  readonly Output?: readonly string[];
  readonly Plans?: readonly PlanNode[];
  readonly Schema?: string;
  readonly 'Relation Name'?: string;
  readonly Alias?: string;
  readonly 'Index Name'?: string;
  readonly 'Scan Direction'?: string;
  readonly Strategy?: string;
  readonly 'Join Type'?: string;
}

/** Returns all nodes of the plan, with the root first. The query is not run. */
export async function explain(client: Queryable, select: Sql): Promise<PlanNode[]> {
  const { rows } = await client.query<{ 'QUERY PLAN': [{ Plan: PlanNode }] }>(
    sql`EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ${select}`,
  );
  return flatten(rows[0]!['QUERY PLAN'][0].Plan);
}

function flatten(node: PlanNode): PlanNode[] {
  return [node, ...(node.Plans ?? []).flatMap(flatten)];
}
