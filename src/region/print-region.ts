/** Prints a region as DALI's bare numbers, or as STC-S where DALI cannot express it. */
import type { FramedRegion } from './read-region.js';
import { isShape, type Region, toCoordinates } from './shape.js';

const KEYWORDS: Readonly<Record<Region['kind'], string>> = {
  point: 'POSITION',
  circle: 'CIRCLE',
  polygon: 'POLYGON',
  union: 'UNION',
  intersection: 'INTERSECTION',
  not: 'NOT',
};

export function printRegion({ region, frame }: FramedRegion): string {
  return isShape(region) ? toCoordinates(region).join(' ') : printStcs(region, frame);
}

export function printStcs(region: Region, frame?: string): string {
  // TAP 1.0's grammar gives NOT no coordinate system, so its operand states it.
  if (region.kind === 'not') return `${KEYWORDS.not} (${printStcs(region.operand, frame)})`;
  const head = frame === undefined ? KEYWORDS[region.kind] : `${KEYWORDS[region.kind]} ${frame}`;
  if (isShape(region)) return `${head} ${toCoordinates(region).join(' ')}`;
  return `${head} (${region.operands.map((operand) => printStcs(operand)).join(' ')})`;
}
