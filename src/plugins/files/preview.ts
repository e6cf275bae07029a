/** Draws a FITS image as a small grey PNG. */
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { codeOf, TapwellError } from '../../base/errors.js';
import { imageLayoutOf } from '../../formats/fits/image-layout.js';
import { type Image, readRuns } from '../../formats/fits/image-rows.js';
import { scanHdus } from '../../formats/fits/read-header.js';
import { GzippedBytes } from '../../formats/fits/read-headers.js';
import { greyPng } from '../../formats/png/write.js';
import { readAt } from '../../formats/read/read-at.js';
import type { OpenedFile } from './open.js';

const MAX_SIDE = 512;

/** Of an image with more pixels than this, only some rows are read. */
const SAMPLED_PIXELS = 20_000_000;

const PIXELS_BETWEEN_PAUSES = 200_000;

/** A gzipped cube has to be unpacked up to the plane, so no later one than this is chosen. */
const MAX_SKIPPED_PIXELS = 100_000_000;

/** This share of the pixels is black, and as many are white. */
const CLIPPED = 0.005;

/** The stretch is linear up to about this share of the range, and logarithmic above it. */
const SOFTENING = 0.1;

export async function previewOf({ handle, size, listed }: OpenedFile, signal: AbortSignal) {
  const file = { name: listed.path };
  const isGzipped = (await readAt(handle, 0, 2)).toString('hex') === '1f8b';
  const gzipped = isGzipped ? new GzippedBytes(file, handle, signal) : undefined;
  const bytes = gzipped ?? { file, size, read: readAt.bind(null, handle) };
  try {
    let number = 0;
    for await (const { header, start } of scanHdus(bytes)) {
      if (number++ !== listed.hdu) continue;
      const layout = imageLayoutOf(header, isGzipped);
      if (layout === undefined) break;
      const read = (position: number, length: number) => bytes.read(start + position, length);
      const { width, means } = await shrink({ ...layout, header, read }, signal);
      return await greyPng(width, stretch(means));
    }
    throw noPreview();
  } catch (cause) {
    // A damaged file is no fault of the request.
    throw /^(bad-file$|Z_)/.test(codeOf(cause) ?? '') ? noPreview(cause) : cause;
  } finally {
    gzipped?.close();
  }
}

export function noPreview(cause?: unknown): TapwellError {
  return new TapwellError(
    'not-found',
    `No preview can be made of this${cause ? ' damaged' : ''} file.`,
    { cause },
  );
}

/** Averages squares of pixels. FITS starts at the bottom row, and the result at the top one. */
async function shrink(image: Image, signal: AbortSignal) {
  const [{ length: columns }, { length: rows }, depth] = image.axes;
  const bin = Math.ceil(Math.max(columns, rows) / MAX_SIDE);
  const [width, height] = [Math.ceil(columns / bin), Math.ceil(rows / bin)];
  const rowStep = Math.ceil((columns * rows) / SAMPLED_PIXELS);
  // The first and last planes of a cube are often blank, so the middle one is drawn.
  const plane = Math.floor(
    Math.min((depth?.length ?? 1) / 2, MAX_SKIPPED_PIXELS / (columns * rows)),
  );

  const sums = new Float64Array(width * height);
  const counts = new Uint32Array(width * height);
  let sincePause = 0;
  for await (const run of readRuns(image, plane, (y) => (y % bin) % rowStep === 0)) {
    signal.throwIfAborted();
    const first = (height - 1 - Math.floor(run.y / bin)) * width;
    for (let at = 0; at < run.length; at++) {
      const value = run.valueAt(at);
      if (!Number.isFinite(value)) continue;
      const cell = first + Math.floor((run.x + at) / bin);
      sums[cell]! += value;
      counts[cell]!++;
    }
    if ((sincePause += run.length) < PIXELS_BETWEEN_PAUSES) continue;
    sincePause = 0;
    await yieldToOthers();
  }
  return { width, means: sums.map((sum, cell) => sum / counts[cell]!) };
}

/** Maps values to greys between two percentiles, so that a few hot pixels do not set the scale. */
function stretch(values: Float64Array): Uint8Array {
  // A typed array sorts NaN last.
  const sorted = values.slice().sort();
  const last = sorted.findLastIndex((value) => !Number.isNaN(value));
  const limits = (clipped: number) =>
    [clipped, 1 - clipped].map((share) => sorted[Math.round(share * last)]!) as [number, number];
  let [low, high] = limits(CLIPPED);
  // A few sources on a constant background lie wholly beyond the percentiles.
  if (low === high) [low, high] = limits(0);
  const grey = new Uint8Array(values.length);
  const scale = 255 / Math.asinh(1 / SOFTENING);
  values.forEach((value, at) => {
    if (Number.isNaN(value)) return;
    const share = low === high ? SOFTENING : Math.min(Math.max((value - low) / (high - low), 0), 1);
    grey[at] = Math.round(scale * Math.asinh(share / SOFTENING));
  });
  return grey;
}
