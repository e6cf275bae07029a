/** Describes the service to the console: its language, formats and limits, and who runs it. */
import type { Overload } from '../../adql/functions/declaration.js';
import { CONTEXTUAL_KEYWORDS, KEYWORDS } from '../../adql/syntax/tokens.js';
import { missingForRegistry } from '../../config/registration.js';
import { findOutputFormat, OUTPUT_FORMATS } from '../../formats/result-formats.js';
import type { ServerContext } from '../../http/context.js';
import { attributionOf } from '../../model/attribution.js';
import type { ServiceDescription } from './api.js';

export function describeService({ language, settings }: ServerContext): ServiceDescription {
  const { limits, description } = settings;
  return {
    keywords: [...KEYWORDS.keys(), ...CONTEXTUAL_KEYWORDS],
    functions: [...language.functions.values()].map((overloads) => ({
      name: overloads[0]!.name,
      signatures: [...new Set(overloads.map(signatureOf))],
      description: overloads.find(({ feature }) => feature?.description)?.feature?.description,
    })),
    formats: OUTPUT_FORMATS.flatMap(({ aliases }) => aliases).map((name) => ({
      name,
      extension: findOutputFormat(name).extension,
    })),
    maxRows: limits.maxRows,
    uploadBytes: limits.uploadBytes,
    about: { description, ...attributionOf(settings) },
    hasRegistryRecord: missingForRegistry(settings).length === 0,
  };
}

function signatureOf(declaration: Overload): string {
  const { name, parameters, required = parameters.length, repeats, feature } = declaration;
  if (feature?.form.includes('(')) return feature.form;
  const list = parameters.map((parameter, i) => (i < required ? parameter : `[${parameter}]`));
  return `${name}(${[...list, ...(repeats ? ['...'] : [])].join(', ')})`;
}
