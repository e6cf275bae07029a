/** Finds what kind of data a FITS file holds, how large its axes are, and where it is on the sky. */
import type { Header } from '../../formats/fits/read-header.js';
import { type Axis, type Image, UnreadableWcs } from '../../formats/wcs/axes.js';
import { isCelestial, readSkyMap } from '../../formats/wcs/celestial.js';
import { roundedPosition, traceFootprint } from '../../formats/wcs/footprint.js';
import { isSpectral } from '../../formats/wcs/spectral.js';
import { printStcs } from '../../region/print-region.js';
import { MAX_VERTICES, type Region } from '../../region/shape.js';
import { angleBetween, plus, toVector, unit } from '../../region/vector.js';
import type { Row } from './dataset.js';

/** Lists the values of a STOKES axis from -8 to 4 (FITS 4.0, table 29). */
const STOKES = 'YX XY YY XX LR RL LL RR - I Q U V'.split(' ');
/** ObsCore 1.1, section B.6.6, fixes the order within `pol_states`. */
const POL_ORDER = 'I Q U V RR LL RL LR XX YY XY YX'.split(' ');

const isTime = ({ type }: Axis) => /^(TIME|UTC|TAI|TT|TDB)\b/.test(type);
const isStokes = ({ type }: Axis) => type === 'STOKES';

/** The first image stands for the file. */
export function readContents([image]: readonly Image[], headers: readonly Header[]): Row {
  const ofTables = typeOfTables(headers);
  // Light curves and event lists often come with a small image of their field.
  if (image === undefined || (ofTables && headers[0]!.count('NAXIS') === 0)) {
    return { dataproduct_type: ofTables };
  }
  const spectral = image.axes.find((axis) => isSpectral(image, axis));
  const [time, stokes] = [image.axes.find(isTime), image.axes.find(isStokes)];
  const others = image.axes.filter((axis) => ![spectral, time, stokes].includes(axis));
  const celestial = others.filter(isCelestial);
  const spatial = celestial.length > 0 ? celestial : others.slice(0, 2);
  const long = image.axes.filter((axis) => axis.length > 1 && axis !== stokes);
  const isPlane = spatial.length > 1 && spatial.every((axis) => long.includes(axis));

  let type = long.length > 2 ? 'cube' : 'image';
  if (!isPlane && time && long.includes(time)) type = 'timeseries';
  else if (!isPlane && (spectral ? long.includes(spectral) : image.dimensions === 1))
    type = 'spectrum';
  const isBare = type === 'spectrum' && !spectral;
  return {
    dataproduct_type: type,
    s_xel1: isBare ? undefined : spatial[0]?.length,
    s_xel2: spatial[1]?.length,
    t_xel: time?.length,
    em_xel: isBare ? image.axes[0]!.length : spectral?.length,
    pol_xel: stokes?.length,
    pol_states: stokes && statesOf(image, stokes),
  };
}

function typeOfTables(headers: readonly Header[]): string | undefined {
  if (headers[0]!.text('GROUPS') === 'T') return 'visibility';
  const table = headers.find((header) => header.text('TFIELDS'));
  if (table === undefined || table.text('ZIMAGE') === 'T') return undefined;
  const columns = Array.from({ length: Math.min(999, table.count('TFIELDS')) }, (_, at) =>
    table.text(`TTYPE${at + 1}`),
  );
  const has = (pattern: RegExp) => columns.some((name) => pattern.test(name ?? ''));
  const name = table.text('EXTNAME')?.toUpperCase();
  if (name === 'EVENTS') return 'event';
  const hasFlux = has(/FLUX|^(RATE|COUNTS|SPEC)/i);
  if (name === 'SPECTRUM' || (hasFlux && has(/^(WAVE|LAMBDA|LOGLAM|FREQ)/i))) return 'spectrum';
  return hasFlux && has(/^TIME$/i) ? 'timeseries' : undefined;
}

function statesOf(image: Image, { number, length }: Axis): string | undefined {
  try {
    const [value, origin] = [image.required(`CRVAL${number}`), image.required(`CRPIX${number}`)];
    const step = length > 1 ? image.step(number, number) : 1;
    const states = POL_ORDER.filter((state) => {
      const pixel = origin + (STOKES.indexOf(state) - 8 - value) / step;
      return Number.isInteger(pixel) && pixel >= 1 && pixel <= length;
    });
    return states.length > 0 ? `/${states.join('/')}/` : undefined;
  } catch (error) {
    if (error instanceof UnreadableWcs) return undefined;
    throw error;
  }
}

/**
 * Unites the footprints of all images. If one cannot be read, the file gets none, since a part
 * would look like the whole. A file without a WCS gets the position that the operator has `given`.
 */
export function readSky(images: readonly Image[], given: Row): Row {
  const traced = images.flatMap((image) => {
    const map = readSkyMap(image);
    return map ? [traceFootprint(map)] : [];
  });
  if (traced.length === 0) {
    const { s_ra: lon, s_dec: lat, s_fov: fov } = given as Record<string, number | undefined>;
    if (lon === undefined || lat === undefined) throw new UnreadableWcs('it has no celestial WCS');
    const region: Region =
      fov! > 0
        ? { kind: 'circle', lon, lat, radius: Math.min(180, fov! / 2) }
        : { kind: 'point', lon, lat };
    return { s_region: printStcs(region, 'ICRS') };
  }
  // The images of errors and flags repeat the WCS of the data.
  const footprints = [...new Map(traced.map((one) => [JSON.stringify(one), one])).values()];
  const sum = footprints.map(({ centre }) => centre).reduce(plus);
  const middle = Math.hypot(...sum) > 1e-6 ? unit(sum) : footprints[0]!.centre;
  const centre = roundedPosition(middle);
  const position = { s_ra: centre.lon, s_dec: centre.lat };
  if (footprints.some(({ polygons }) => polygons.length === 0)) {
    const sky: Region = { kind: 'circle', ...centre, radius: 180 };
    return { ...position, s_fov: 360, s_region: printStcs(sky, 'ICRS') };
  }
  const polygons = footprints.flatMap((footprint) => footprint.polygons);
  const corners = polygons.flat();
  if (corners.length > MAX_VERTICES) {
    throw new UnreadableWcs(`its outline has over ${MAX_VERTICES} vertices`);
  }
  const radius = Math.max(...corners.map((corner) => angleBetween(middle, toVector(corner))));
  const operands = polygons.map((vertices): Region => ({ kind: 'polygon', vertices }));
  const region: Region = operands.length > 1 ? { kind: 'union', operands } : operands[0]!;
  return { ...position, s_fov: 2 * radius, s_region: printStcs(region, 'ICRS') };
}
