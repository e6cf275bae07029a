/** Builds the declarations of built-in functions from the signatures that the capabilities list. */
import {
  type Declaration,
  type FunctionDeclaration,
  type Overload,
  type Parameter,
  udf,
} from './declaration.js';
import { parseSignature } from './signature.js';

/** In the IVOA's catalogue of functions, REAL means a float of any precision. */
const PARAMETERS: Readonly<Record<string, Parameter>> = {
  INTEGER: 'integer',
  BIGINT: 'integer',
  REAL: 'double',
  DOUBLE: 'double',
  'DOUBLE[]': 'array',
  NUMERIC: 'number',
  TEXT: 'string',
  TIMESTAMP: 'timestamp',
  POINT: 'point',
  CIRCLE: 'circle',
  POLYGON: 'polygon',
};

/** Returns the name, parameters and capabilities entry of the function with this signature. */
export function overloadOf(signature: string, description: string): Overload {
  const { name, parameters } = parseSignature(signature);
  return {
    name,
    parameters: parameters.map(({ type }) => PARAMETERS[type]!),
    feature: udf(signature, description),
  };
}

/** Declares another name for a function. Calls by either name are the same expression. */
export function aliasOf(original: Declaration, name: string): Declaration {
  const form = original.feature?.form.replace(original.name, name);
  const feature = form ? udf(form, `The same as ${original.name}.`) : undefined;
  if ('expand' in original) return { ...original, name, feature };
  const returns: FunctionDeclaration['returns'] = (args, site) => {
    const result =
      typeof original.returns === 'function' ? original.returns(args, site) : original.returns;
    return { operation: original, ...('args' in result ? result : { type: result, args }) };
  };
  return { ...original, name, feature, returns };
}
