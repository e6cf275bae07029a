/** Covers an intersection of regions with cells of longitude and latitude, to find its bounds. */
import type { Circle, Region, Shape } from './shape.js';
import { cos, dot, plus, RADIAN, times, toVector, type Vector } from './vector.js';

export interface Cell {
  readonly west: number;
  readonly south: number;
  /** Both the width and the height, in degrees. */
  readonly size: number;
  readonly centre: Vector;
  /** No part of the cell is further than this from its centre. */
  readonly radius: number;
}

const MAX_CELLS = 100;
const MIN_SIZE = 1e-4;
/** This exceeds the error of an angle that is judged by its cosine. */
const SLACK = 1e-5;

type Test = (cell: Cell) => boolean;

/** Returns cells of one size that cover a region. `enclose` returns a circle around a shape. */
export function cellsOf(region: Region, enclose: (shape: Shape) => Circle): Cell[] {
  const mayMeet = testOf(region, enclose);
  let cells = [cell(0, -90, 180), cell(180, -90, 180)];
  while (cells.length > 0 && cells.length < MAX_CELLS && cells[0]!.size > MIN_SIZE) {
    cells = cells.flatMap(quarters).filter(mayMeet);
  }
  return cells;
}

function cell(west: number, south: number, size: number): Cell {
  const [lon, lat] = [west + size / 2, south + size / 2];
  const widest = cos(Math.max(Math.abs(lat) - size / 2, 0));
  const radius = (size / 2) * Math.hypot(1, widest);
  return { west, south, size, centre: toVector({ lon, lat }), radius };
}

function quarters({ west, south, size }: Cell): Cell[] {
  const half = size / 2;
  return [0, half].flatMap((x) => [0, half].map((y) => cell(west + x, south + y, half)));
}

function testOf(region: Region, enclose: (shape: Shape) => Circle): Test {
  switch (region.kind) {
    case 'not':
      return () => true;
    case 'union': {
      const tests = region.operands.map((operand) => testOf(operand, enclose));
      return (cell) => tests.some((test) => test(cell));
    }
    case 'intersection': {
      const own = region.operands.map((operand) => testOf(operand, enclose));
      const tests = [...own, ...lensTest(region.operands)];
      return (cell) => tests.every((test) => test(cell));
    }
    default: {
      const circle = enclose(region);
      return reaches(toVector(circle), circle.radius);
    }
  }
}

function reaches(centre: Vector, radius: number): Test {
  return (cell) => {
    const reach = radius + cell.radius + SLACK;
    return reach >= 180 || dot(centre, cell.centre) >= cos(reach);
  };
}

/**
 * Two hemispheres that share a narrow lune also come close on the far side of the sky. What two
 * circles share lies in a third around their midpoint, which rules that side out.
 */
function lensTest([a, b]: readonly Region[]): Test[] {
  if (a?.kind !== 'circle' || b?.kind !== 'circle') return [];
  const sum = plus(toVector(a), toVector(b));
  const length = Math.hypot(...sum);
  const cosine = (cos(a.radius) + cos(b.radius) - 1e-12) / length;
  if (length < 1e-6 || Math.abs(cosine) > 0.999) return [];
  return [reaches(times(sum, 1 / length), Math.acos(cosine) * RADIAN)];
}
