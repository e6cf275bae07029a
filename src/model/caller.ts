/** Describes who is asking, and decides which restricted things they may read. */

export interface Caller {
  /** The name of the user who has logged in. An anonymous caller has none. */
  readonly user?: string;
  /** The user's groups, as they are now. */
  readonly groups: readonly string[];
}

export const ANONYMOUS: Caller = { groups: [] };

/** Says who may read something. What has no `Access` is public. */
export interface Access {
  readonly groups: readonly string[];
  /** The user who made it, and who may always read it. */
  readonly owner?: string;
}

export function mayRead({ user, groups }: Caller, access: Access | undefined): boolean {
  if (access === undefined) return true;
  if (user !== undefined && user === access.owner) return true;
  return access.groups.some((group) => groups.includes(group));
}

/** Words a restriction for the operator, as in "restricted to a, b". */
export function describeAccess({ groups }: Access): string {
  return `restricted to ${groups.join(', ') || 'nobody'}`;
}
