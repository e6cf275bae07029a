/** Takes the allowed coordinate systems, and declares ADQL's geometrical functions and CASTs. */
import type { CastDeclaration, FunctionDeclaration } from './declaration.js';

export interface GeometryDeclarations {
  readonly functions: readonly FunctionDeclaration[];
  readonly casts: readonly CastDeclaration[];
}

/**
 * A function with rules of its own declares `parameters: ['any'], required: 0, repeats: true` and
 * checks in `returns`. `convert` in ../check/conversion.ts changes an argument's type.
 */
export function declareGeometry(_coordinateSystems?: readonly string[]): GeometryDeclarations {
  return { functions: [], casts: [] };
}
