/** Merges and validates settings. Flags override the environment, which overrides the file. */
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parse as parseYaml } from 'yaml';
import type { z } from 'zod';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { decodeYaml } from '../base/yaml-text.js';
import { CONFIG_VARIABLE, readEnvironment, SETTING_NAMES } from './environment.js';
import { type Settings, settingsSchema } from './settings.js';

type Values = Record<string, unknown>;

export interface SettingSources {
  /** Settings from flags or from a calling program. Undefined values are ignored. */
  readonly given?: Values;
  readonly environment?: NodeJS.ProcessEnv;
  readonly file?: string;
}

export function loadSettings({ given = {}, environment = {}, file }: SettingSources): Settings {
  const path = file ?? (environment[CONFIG_VARIABLE] || undefined);
  const values = path === undefined ? {} : readSettingsFile(path);
  const origins = new Map(Object.keys(values).map((key) => [key, ` in ${path}`]));

  for (const [{ path: keys, variable }, value] of readEnvironment(environment)) {
    merge(values, keys.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value) as Values);
    origins.set(keys.join('.'), ` (${variable})`);
  }
  merge(values, given);
  for (const key of Object.keys(given)) if (given[key] !== undefined) origins.delete(key);

  const result = settingsSchema.safeParse(values);
  if (!result.success) throw explain(result.error.issues[0]!, origins);
  return withAbsolutePaths(result.data, process.cwd());
}

function readSettingsFile(path: string): Values {
  let values: unknown;
  try {
    values = parseYaml(decodeYaml(readFileSync(path), path).text, { logLevel: 'error' }) ?? {};
  } catch (cause) {
    if (cause instanceof TapwellError) throw new TapwellError('bad-setting', cause.message);
    // Show only the first line, because the rest quotes the file, which may hold a password.
    const [reason] = messageOf(cause).split(/:?\n/);
    const why = codeOf(cause) === 'ENOENT' ? 'there is no such file' : reason;
    throw new TapwellError('bad-setting', `Cannot read the settings in ${path}: ${why}.`);
  }
  if (!isRecord(values)) {
    throw new TapwellError('bad-setting', `${path} must hold settings, as in \`port: 8080\`.`);
  }
  const present = Object.entries(values).filter(([, value]) => value !== null);
  return withAbsolutePaths(Object.fromEntries(present), dirname(path));
}

/**
 * Resolves every setting whose name ends in `Dir` or `File` against `base`. A path in a settings
 * file is relative to that file.
 */
function withAbsolutePaths<Some extends object>(values: Some, base: string): Some {
  const entries = Object.entries(values).map(([key, value]: [string, unknown]) => {
    if (isRecord(value)) return [key, withAbsolutePaths(value, base)];
    const isPath = /(Dir|File)$/.test(key) && typeof value === 'string' && value !== '';
    return [key, isPath ? resolve(base, value) : value];
  });
  return Object.fromEntries(entries) as Some;
}

function merge(into: Values, from: Values): void {
  for (const [key, value] of Object.entries(from)) {
    const old = into[key];
    if (isRecord(old) && isRecord(value)) merge(old, value);
    else if (value !== undefined) into[key] = value;
  }
}

function isRecord(value: unknown): value is Values {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function explain(issue: z.core.$ZodIssue, origins: ReadonlyMap<string, string>): TapwellError {
  const keys = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]!] : issue.path;
  const name = keys.join('.');
  const origin = origins.get(name) ?? origins.get(String(keys[0])) ?? '';
  if (issue.code !== 'unrecognized_keys') {
    const problem = issue.message.replace(/^Invalid (input|option): /, '');
    return new TapwellError(
      'bad-setting',
      `Bad value for the setting ${name}${origin}: ${problem}.`,
    );
  }
  const known = SETTING_NAMES.flatMap(({ path }) => [path.join('.'), path[0]!]);
  const misplaced = known.find((candidate) => candidate.endsWith(`.${name}`));
  return new TapwellError('bad-setting', `Unknown setting ${name}${origin}.`, {
    hint: didYouMean(misplaced ?? name, known),
  });
}
