// Times are in seconds.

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
 * Takes functions that each give a figure, by name, and gives the median of each. They take turns,
 * so that a slow spell of the machine falls on all alike.
 */
export async function medians(runs, measures) {
  const figures = Object.entries(measures).map(([name, measure]) => ({ name, measure, all: [] }));
  for (let run = 0; run < runs; run++) {
    for (const { measure, all } of figures) all.push(await measure());
  }
  return Object.fromEntries(figures.map(({ name, all }) => [name, median(all)]));
}

/** Gives a function that says whether that time has yet to pass. */
export function lasting(seconds) {
  const end = performance.now() + 1000 * seconds;
  return () => performance.now() < end;
}
