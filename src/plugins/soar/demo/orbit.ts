/** Computes the position of a made-up Solar Orbiter on one Kepler ellipse, without fly-bys. */

export type Vector = readonly [x: number, y: number, z: number];

export const DAY_MS = 86_400_000;
export const AU_KM = 149_597_870.7;
const YEAR_MS = 365.25636 * DAY_MS;
const RADIANS = Math.PI / 180;

/** The ellipse reaches from 0.285 to 0.955 AU. */
const AXIS = 0.62;
const ECCENTRICITY = 0.54;
const INCLINATION = 7 * RADIANS;
const PERIOD_MS = AXIS ** 1.5 * YEAR_MS;

/** The real spacecraft went outwards through 0.46 AU about then, which sunpy's tests rely on. */
const ANCHOR = { time: Date.parse('2023-04-27T11:53Z'), distance: 0.46 };
const ANCHOR_ANOMALY = Math.acos((1 - ANCHOR.distance / AXIS) / ECCENTRICITY);
const ANCHOR_MEAN = ANCHOR_ANOMALY - ECCENTRICITY * Math.sin(ANCHOR_ANOMALY);

/** The Earth passes the node of the Sun's equator, where longitudes start, early in December. */
const EARTH_AT_NODE = Date.parse('2020-12-07T00:00Z');

export interface Position {
  /** The distance from the Sun is in AU. */
  readonly distance: number;
  /** The angles are in degrees, and the longitude is measured from the Earth's. */
  readonly latitude: number;
  readonly longitude: number;
  /** Positions are in km, and the velocity is in km/s. */
  readonly inertial: Vector;
  readonly velocity: Vector;
  /** This is the position in a frame whose x axis points towards the Earth. */
  readonly rotating: Vector;
}

export function spacecraftAt(time: number): Position {
  const inertial = positionAt(time);
  const [x, y, z] = inertial;
  const [x1, y1, z1] = positionAt(time + 1000);
  const earth = (2 * Math.PI * (time - EARTH_AT_NODE)) / YEAR_MS;
  const [cos, sin] = [Math.cos(earth), Math.sin(earth)];
  const rotating: Vector = [x * cos + y * sin, y * cos - x * sin, z];
  const radius = Math.hypot(x, y, z);
  return {
    distance: radius / AU_KM,
    latitude: Math.asin(z / radius) / RADIANS,
    longitude: Math.atan2(rotating[1], rotating[0]) / RADIANS,
    inertial,
    velocity: [x1 - x, y1 - y, z1 - z],
    rotating,
  };
}

function positionAt(time: number): Vector {
  const mean = ANCHOR_MEAN + (2 * Math.PI * (time - ANCHOR.time)) / PERIOD_MS;
  // Solves Kepler's equation by Newton's method.
  let anomaly = mean;
  for (let step = 0; step < 8; step++) {
    const miss = anomaly - ECCENTRICITY * Math.sin(anomaly) - mean;
    anomaly -= miss / (1 - ECCENTRICITY * Math.cos(anomaly));
  }
  const along = AU_KM * AXIS * (Math.cos(anomaly) - ECCENTRICITY);
  const across = AU_KM * AXIS * Math.sqrt(1 - ECCENTRICITY ** 2) * Math.sin(anomaly);
  return [along, across * Math.cos(INCLINATION), across * Math.sin(INCLINATION)];
}
