/**
 * Reads settings from environment variables, such as `TAPWELL_LIMITS_MAX_ROWS` for
 * `limits.maxRows`.
 */
import { parse as parseYaml } from 'yaml';
import * as z from 'zod';
import { TapwellError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { settingsSchema } from './settings.js';

const PREFIX = 'TAPWELL_';

/** This variable holds the path of the settings file. It is not a setting itself. */
export const CONFIG_VARIABLE = 'TAPWELL_CONFIG';

/**
 * For a Service named `tapwell` or `tapwell-db`, Kubernetes sets variables such as
 * TAPWELL_SERVICE_HOST and TAPWELL_DB_PORT_5432_TCP_ADDR in every pod of the namespace.
 */
const SERVICE_VARIABLE =
  /_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP|SCTP)(_(PROTO|PORT|ADDR))?$/;

/** Kubernetes also sets TAPWELL_PORT, which only its value tells from our own setting. */
function isServiceLink(variable: string, text: string): boolean {
  const isAddress = variable.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(text);
  return isAddress || SERVICE_VARIABLE.test(variable);
}

export interface SettingName {
  readonly path: readonly string[];
  readonly variable: string;
  readonly schema: z.ZodType;
}

export const SETTING_NAMES: readonly SettingName[] = namesIn(settingsSchema, []);

function namesIn(schema: z.ZodType, path: readonly string[]): SettingName[] {
  if (
    schema instanceof z.ZodDefault ||
    schema instanceof z.ZodPrefault ||
    schema instanceof z.ZodOptional
  ) {
    return namesIn(schema.unwrap() as z.ZodType, path);
  }
  if (schema instanceof z.ZodObject) {
    return Object.entries<z.ZodType>(schema.shape).flatMap(([key, inner]) =>
      namesIn(inner, [...path, key]),
    );
  }
  const variable = PREFIX + path.join('_').replaceAll(/[A-Z]/g, '_$&').toUpperCase();
  return [{ path, variable, schema }];
}

/** Returns the settings found in the environment, converted from text but not yet validated. */
export function readEnvironment(environment: NodeJS.ProcessEnv): [SettingName, unknown][] {
  return Object.entries(environment).flatMap(([variable, text]): [SettingName, unknown][] => {
    if (!variable.startsWith(PREFIX) || variable === CONFIG_VARIABLE || !text) return [];
    if (isServiceLink(variable, text)) return [];
    const name = SETTING_NAMES.find((setting) => setting.variable === variable);
    if (name === undefined) {
      const known = [CONFIG_VARIABLE, ...SETTING_NAMES.map((setting) => setting.variable)];
      throw new TapwellError('bad-setting', `Unknown setting ${variable} in the environment.`, {
        hint: didYouMean(variable, known),
      });
    }
    return [[name, fromText(name.schema, text)]];
  });
}

/** Converts text to a setting's type. Invalid text is returned as it is, and fails validation. */
function fromText(schema: z.ZodType, text: string): unknown {
  if (schema instanceof z.ZodNumber) return Number.isNaN(Number(text)) ? text : Number(text);
  if (schema instanceof z.ZodBoolean) return z.stringbool().safeParse(text).data ?? text;
  if (!(schema instanceof z.ZodArray)) return text;
  if (!text.startsWith('[')) return text.split(',').map((item) => item.trim());
  try {
    return parseYaml(text);
  } catch {
    return text;
  }
}
