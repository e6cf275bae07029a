/**
 * Converts an image's pixels to directions in ICRS (Calabretta & Greisen 2002, A&A 395, 1077). It
 * throws `UnreadableWcs` for whatever it does not fully understand.
 */
import { degreesIn } from '../../model/angles.js';
import { apply } from '../../region/frames.js';
import { conversionToIcrs } from '../../region/to-icrs.js';
import { cos, minus, RADIAN, sin, toPosition, unit, type Vector } from '../../region/vector.js';
import { parseNumber } from '../fits/read-header.js';
import { quoted } from '../read/errors.js';
import { type Axis, type Image, UnreadableWcs } from './axes.js';
import { hasTpvTerms, type Pair, readSip, readTpv, refuseOtherDistortions } from './distortions.js';
import { type Projection, PROJECTIONS } from './projections.js';

export interface SkyMap {
  /** The lengths of the image's two celestial axes, in the order of the file. */
  readonly size: Pair;
  /** Takes a pixel, of which the first is (1, 1). Returns undefined if it is off the sky. */
  readonly toSky: (pixel: Pair) => Vector | undefined;
  /** The reference pixel, around which the projection is on the sky. */
  readonly origin: Pair;
  /** Whether an image that is large enough shows the whole sky. */
  readonly isWhole: boolean;
}

const LONGITUDE = /^(RA--|RA$|.LON|..LN|SOLAR.X)/;
const LATITUDE = /^(DEC-|DEC$|.LAT|..LT|SOLAR.Y)/;
const SUPPORTED = /^(RA--|GLON)-(\w{3})(-SIP)?$/;

export function isCelestial({ type }: Axis): boolean {
  return LONGITUDE.test(type) || LATITUDE.test(type);
}

/** Returns undefined if the image has no celestial axes. */
export function readSkyMap(image: Image): SkyMap | undefined {
  const axes = image.axes.filter(isCelestial);
  if (axes.length > 0 || image.text('AMDX1')) refuseOtherDistortions(image);
  if (axes.length === 0) return undefined;
  const [lon, lat] = [LONGITUDE, LATITUDE].map((kind) => axes.find(({ type }) => kind.test(type)));
  const [, system, code = '', sip] = SUPPORTED.exec(lon?.type ?? '') ?? [];
  const partner = lon?.type.replace('RA--', 'DEC-').replace('GLON', 'GLAT');
  if (!lon || !lat || axes.length > 2 || !system || lat.type !== partner) {
    const types = axes.map(({ type }) => type).join(' and ');
    throw new UnreadableWcs(`the axes ${types} are not equatorial or galactic with a projection`);
  }
  const projection = PROJECTIONS.get(code);
  if (!projection) throw new UnreadableWcs(`the projection ${code} is not supported`);

  const correctPixel = readSip(image, sip !== undefined);
  if (correctPixel && axes[1]!.number > 2) throw new UnreadableWcs('SIP needs the axes 1 and 2');
  const isTpv =
    code === 'TPV' || (code === 'TAN' && !correctPixel && hasTpvTerms(image, lat.number));
  const correctPlane = isTpv ? readTpv(image, [lon.number, lat.number]) : undefined;
  const size: Pair = [axes[0]!.length, axes[1]!.length];
  const origin = pairOf(axes, ({ number }) => image.required(`CRPIX${number}`));
  const linear = readLinear(image, [lon, lat], axes);
  const toPlane = ([x, y]: Pair) => {
    const offset: Pair = [x - origin[0], y - origin[1]];
    const point = linear(correctPixel?.(offset) ?? offset);
    return correctPlane?.(point) ?? point;
  };
  const deproject = projection.create(
    (m) => image.number(`PV${lat.number}_${m}`, `PROJP${m}`) ?? 0,
  );
  // With TPV or SIP, the longitude's PV keywords are terms of a distortion.
  const hasParameters = !isTpv && !correctPixel;
  const toCelestial = readRotation(image, [lon, lat], projection, hasParameters);
  const toIcrs = readFrame(image, system === 'GLON');
  // A cylinder has no edge, so it is cut opposite the middle of the image.
  const middle = code === 'CAR' ? toPlane(pairOf(size, (length) => (length + 1) / 2))[0] : NaN;
  return {
    size,
    origin,
    isWhole: projection.isWhole === true,
    toSky(pixel) {
      const [x, y] = toPlane(pixel);
      const native = Math.abs(x - middle) > 180 ? undefined : deproject(x / RADIAN, y / RADIAN);
      return native && toIcrs(toCelestial(native));
    },
  };
}

function pairOf<Item>(items: readonly Item[], value: (item: Item, at: number) => number): Pair {
  return [value(items[0]!, 0), value(items[1]!, 1)];
}

function degreesOf(image: Image, { number }: Axis): number {
  const unit = image
    .text(`CUNIT${number}`)
    ?.trim()
    .toLowerCase()
    .replace(/^(arc...)\w+$/, '$1');
  const degrees = degreesIn({ name: '', datatype: 'double', unit });
  if (degrees === undefined) throw new UnreadableWcs(`CUNIT${number} is not an angle`);
  return degrees;
}

/** Returns the map from offsets along the `pixel` axes to the projection's plane, in degrees. */
function readLinear(image: Image, world: readonly Axis[], pixel: readonly Axis[]) {
  const others = image.axes.filter((axis) => !pixel.includes(axis));
  const turn = image.rotation(world[1]!.number);
  const [x, y] = world.map((axis, row) => {
    const scale = degreesOf(image, axis);
    let shift = 0;
    for (const { number, length } of others) {
      const step = image.step(axis.number, number);
      if (step === 0) continue;
      if (length > 1) throw new UnreadableWcs(`the position changes along the axis ${number}`);
      shift += scale * step * (1 - image.required(`CRPIX${number}`));
    }
    const steps = pairOf(pixel, (along) => {
      if (turn === 0) return scale * image.step(axis.number, along.number);
      // This is equation 189.
      const factor = along === axis ? cos(turn) : (row === 0 ? -1 : 1) * sin(turn);
      return scale * factor * image.step(along.number, along.number);
    });
    return [...steps, shift] as const;
  }) as [Vector, Vector];
  if (x[0] * y[1] === x[1] * y[0]) throw new UnreadableWcs('the pixels have no area on the sky');
  return ([u, v]: Pair): Pair => [x[0] * u + x[1] * v + x[2], y[0] * u + y[1] * v + y[2]];
}

/** Returns the rotation from native to celestial coordinates (sections 2.3 and 2.4). */
function readRotation(
  image: Image,
  world: readonly Axis[],
  { isEquatorial }: Projection,
  hasParameters: boolean,
): (native: Vector) => Vector {
  const [lon, lat] = pairOf(world, (axis) => {
    return degreesOf(image, axis) * image.required(`CRVAL${axis.number}`);
  });
  if (Math.abs(lat) > 90) throw new UnreadableWcs(`the reference point has the latitude ${lat}`);
  const parameter = (m: number) =>
    hasParameters ? image.number(`PV${world[0]!.number}_${m}`) : undefined;
  const theta0 = isEquatorial ? 0 : 90;
  if ((parameter(1) ?? 0) !== 0 || (parameter(2) ?? theta0) !== theta0) {
    throw new UnreadableWcs('a reference point that PV keywords move is not supported');
  }
  // WCSLIB writes 999 for a value that is not set.
  const given = (value: number | undefined) => (value === 999 ? undefined : value);
  const lonPole = given(parameter(3) ?? image.number('LONPOLE')) ?? (lat < theta0 ? 180 : 0);
  const latPole = given(parameter(4) ?? image.number('LATPOLE')) ?? 90;
  const poleLat = isEquatorial ? latitudeOfPole(lat, lonPole, latPole) : lat;

  const [sinPole, cosPole] = [sin(poleLat), cos(poleLat)];
  const unturn = aboutPole(-lonPole);
  const tilt = (native: Vector): Vector => {
    const [x, y, z] = unturn(native);
    return [z * cosPole - x * sinPole, -y, z * sinPole + x * cosPole];
  };
  const isAtPole = !isEquatorial || Math.abs(lat) === 90;
  const turn = aboutPole(lon - (isAtPole ? 0 : toPosition(tilt([1, 0, 0])).lon));
  return (native) => turn(tilt(native));
}

function aboutPole(angle: number): (vector: Vector) => Vector {
  const [s, c] = [sin(angle), cos(angle)];
  return ([x, y, z]) => [c * x - s * y, s * x + c * y, z];
}

/** Solves equation 8 for a reference point on the native equator. LATPOLE picks the solution. */
function latitudeOfPole(lat: number, lonPole: number, latPole: number): number {
  const reach = cos(lonPole);
  if (Math.abs(reach) < 1e-12 && lat === 0) return Math.max(-90, Math.min(90, latPole));
  const spread = Math.acos(sin(lat) / Math.abs(reach)) * RADIAN;
  const solutions = (reach > 0 ? [spread, -spread] : [180 - spread, spread - 180])
    .filter((solution) => Math.abs(solution) <= 90 + 1e-10)
    .sort((a, b) => Math.abs(a - latPole) - Math.abs(b - latPole));
  if (solutions[0] !== undefined) return solutions[0];
  throw new UnreadableWcs('LONPOLE does not fit the reference point');
}

/** The defaults for a missing RADESYS or EQUINOX are those of FITS 4.0, section 8.3. */
function readFrame(image: Image, isGalactic: boolean): (vector: Vector) => Vector {
  const written = image.text('EQUINOX') ?? image.text('EPOCH');
  const equinox = parseNumber(written?.trim().replace(/^[BJ]/i, ''));
  const implied = written === undefined ? 'ICRS' : equinox! < 1984 ? 'FK4' : 'FK5';
  const stated = (image.text('RADESYS') ?? image.text('RADECSYS'))?.trim().toUpperCase();
  const system = isGalactic ? 'GALACTIC' : (stated ?? implied);
  if (system === 'ICRS') return (vector) => vector;
  if (!isGalactic && !/^(FK5|FK4|FK4-NO-E|J2000|B1950)$/.test(system)) {
    throw new UnreadableWcs(`the frame ${quoted(system)} is not supported`);
  }
  if (!isGalactic && written !== undefined && !(equinox! >= 1700 && equinox! <= 2300)) {
    throw new UnreadableWcs(`the equinox is ${quoted(written)}`);
  }
  const { rotation, aberration } = conversionToIcrs({
    system: system.replace('-NO-E', ''),
    equinox: isGalactic ? undefined : equinox?.toString(),
  })!;
  if (system === 'FK4-NO-E') return (vector) => apply(rotation, vector);
  return (vector) => unit(apply(rotation, minus(vector, aberration)));
}
