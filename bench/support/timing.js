// Times work, in seconds, and computes medians and quantiles of repeated measurements.

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor(share * values.length)];
}

export const median = (values) => quantile(values, 0.5);

export async function timed(work) {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/**
 * Runs each named measurement several times, and returns its median. The measurements alternate, so
 * that a slow period of the machine affects them all alike.
 */
export async function medians(runs, measures) {
  const figures = Object.entries(measures).map(([name, measure]) => ({ name, measure, all: [] }));
  for (let run = 0; run < runs; run++) {
    for (const { measure, all } of figures) all.push(await measure());
  }
  return Object.fromEntries(figures.map(({ name, all }) => [name, median(all)]));
}

/** Returns a function that returns true until `seconds` have passed. */
export function lasting(seconds) {
  const end = performance.now() + 1000 * seconds;
  return () => performance.now() < end;
}
