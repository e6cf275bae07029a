/**
 * Projects the sky as it is seen from within: north is up and longitude grows to the left. Angles
 * are in degrees, and in the plane x points right and y up.
 */
export type Position = readonly [lon: number, lat: number];
export type Offset = readonly [x: number, y: number];

/** Describes the circle of sky that a zoomed view shows. */
export interface Field {
  readonly centre: Position;
  readonly radius: number;
}

const RADIANS = Math.PI / 180;
/** The radius, in degrees, of the field around a single point. */
const DEFAULT_RADIUS = 0.05;

const sin = (angle: number) => Math.sin(angle * RADIANS);
const cos = (angle: number) => Math.cos(angle * RADIANS);
const atan2 = (y: number, x: number) => Math.atan2(y, x) / RADIANS;

export function wrapped(lon: number): number {
  return ((lon % 360) + 360) % 360;
}

/** Projects onto Hammer's equal-area ellipse (-2 to 2 by -1 to 1). Longitudes run from 0 to 360. */
export function hammer([lon, lat]: Position): Offset {
  const half = (lon - 180) / 2;
  const scale = 1 / Math.sqrt(1 + cos(lat) * cos(half));
  return [-2 * cos(lat) * sin(half) * scale, sin(lat) * scale];
}

/** Inverts `hammer`. Returns undefined outside the ellipse. */
export function fromHammer([x, y]: Offset): Position | undefined {
  const square = 1 - (x * x) / 8 - (y * y) / 2;
  if (square < 0.5) return undefined;
  const z = Math.sqrt(2 * square);
  return [
    180 - 2 * atan2(z * x, 4 * square - 2),
    Math.asin(Math.min(1, Math.max(-1, z * y))) / RADIANS,
  ];
}

/** Applies the azimuthal equidistant projection, which has no seam at longitude 0 or the poles. */
export function azimuthal([lon0, lat0]: Position, [lon, lat]: Position): Offset {
  const east = cos(lat) * sin(lon - lon0);
  const north = cos(lat0) * sin(lat) - sin(lat0) * cos(lat) * cos(lon - lon0);
  const toward = sin(lat0) * sin(lat) + cos(lat0) * cos(lat) * cos(lon - lon0);
  const sine = Math.hypot(east, north);
  const distance = atan2(sine, toward);
  return sine === 0 ? [0, distance] : [(-east / sine) * distance, (north / sine) * distance];
}

/** Inverts `azimuthal`. */
export function positionAt([lon0, lat0]: Position, [x, y]: Offset): Position {
  const distance = Math.hypot(x, y);
  const sine = distance === 0 ? 0 : sin(distance) / distance;
  const [east, north, toward] = [-x * sine, y * sine, cos(distance)];
  const outward = toward * cos(lat0) - north * sin(lat0);
  const upward = toward * sin(lat0) + north * cos(lat0);
  return [wrapped(lon0 + atan2(east, outward)), atan2(upward, Math.hypot(east, outward))];
}

/** Returns a circle that holds all the positions or circles, centred on their mean direction. */
export function fieldAround(
  positions: readonly (readonly [lon: number, lat: number, radius?: number])[],
): Field {
  let [x, y, z] = [0, 0, 0];
  for (const [lon, lat] of positions) {
    x += cos(lat) * cos(lon);
    y += cos(lat) * sin(lon);
    z += sin(lat);
  }
  const centre: Position = [wrapped(atan2(y, x)), atan2(z, Math.hypot(x, y))];
  const radius = positions.reduce(
    (most, [lon, lat, reach = 0]) =>
      Math.max(most, Math.hypot(...azimuthal(centre, [lon, lat])) + reach),
    0,
  );
  return { centre, radius: radius < 1e-9 ? DEFAULT_RADIUS : radius };
}
