/** The functions of the IVOA's catalogue of user-defined functions. */
import type { FunctionDeclaration } from './declaration.js';

export const IVOA_FUNCTIONS: readonly FunctionDeclaration[] = [];
