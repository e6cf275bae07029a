-- Steers PostgreSQL's planner without changing any result.

-- Returns true at once, but the planner expects it to cost as much as n operators. That moves the
-- condition around it behind cheaper ones (see src/adql/sql/condition-order.ts). The function is
-- inlined. now() keeps it from being folded to a constant, and the array is never reached.
CREATE OR REPLACE FUNCTION tapwell.extra_cost(n int) RETURNS boolean
STABLE PARALLEL SAFE
RETURN now() IS NOT NULL OR now() < ANY (array_fill(NULL::timestamptz, ARRAY[2 * n]));
