/** Reads the YAML file that tells a collection what its headers do not say, or say differently. */
import * as z from 'zod';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { keywordNamed, parseNumber } from '../../formats/fits/read-header.js';
import { toWavelength } from '../../formats/wcs/spectral.js';
import { OBSCORE, OBSCORE_NAMES } from '../../model/obscore.js';
import type { Column } from '../../model/table.js';
import { parseYaml } from '../metadata/file.js';
import {
  COLUMN_TYPES,
  columnType,
  flag,
  ivoid,
  named,
  requiredText,
  section,
  shorthand,
  textList,
} from '../metadata/overrides.js';
import { type Cell, readCell } from './cells.js';

export interface Source {
  /** The first of these that a header has is used. */
  readonly keywords: readonly string[];
  /** The unit of the keywords' values, if it is not the column's. */
  readonly unit?: string;
}

export interface Description {
  readonly description?: string;
  readonly ivoid?: string;
  readonly includes: (path: string) => boolean;
  /** ObsCore's columns, and then the operator's. */
  readonly columns: readonly Column[];
  /** The keys of these two are names of columns. */
  readonly sources: ReadonlyMap<string, Source>;
  readonly constants: ReadonlyMap<string, Cell>;
  readonly filterKeywords: readonly string[];
  /** Maps each filter's name to its limits in metres. */
  readonly filters: ReadonlyMap<string, readonly number[]>;
  readonly embargo?: { readonly months: number; readonly days: number };
}

const FITS_NAME = /\.(fits?|fts|fz)(\.gz)?$/i;
const FILTER_KEYWORDS = ['FILTER', 'FILTNAM', 'FILTNAME', 'FILTER1', 'BAND', 'ESO INS FILT1 NAME'];
const BAND =
  /^([\d.]+(?:e[-+]?\d+|(?!e[-+]?\d)))\s*(\p{L}*?)\s*(?:\.\.|to|[-–,\s])\s*([\d.]+(?:e[-+]?\d+)?)\s*(\p{L}\S*)$/iu;

/** These come from the file's place and size, and no header can change them. */
const FIXED = /^(access_|obs_publisher_did$|s_region$)/;
const SETTABLE = OBSCORE_NAMES.filter((name) => !FIXED.test(name));

function settable<Value extends z.ZodType>(value: Value, ...extra: string[]) {
  return section(Object.fromEntries([...SETTABLE, ...extra].map((key) => [key, value.optional()])));
}

const keywords = textList.transform((names, context) => {
  if (names === null) context.addIssue('needs a keyword.');
  return (names ?? []).map(keywordNamed);
});

/** Lets one keyword, or a list of them, stand for the whole section. */
function withKeyword<Value extends z.ZodType>(value: Value) {
  return z.preprocess(
    (given) => (Array.isArray(given) ? { keyword: given } : given),
    shorthand('keyword', value),
  );
}

const band = z
  .preprocess((given) => (Array.isArray(given) ? given.join(' to ') : given), requiredText)
  .transform((text, context) => {
    const [, low, lowUnit, high, unit = ''] = BAND.exec(text) ?? [];
    const limits = [
      toWavelength(parseNumber(low) ?? NaN, lowUnit || unit),
      toWavelength(parseNumber(high) ?? NaN, unit),
    ].filter((limit) => limit !== undefined && limit > 0 && limit < Infinity) as number[];
    if (limits.length < 2)
      context.addIssue('must be two limits and a unit, as in `500 to 600 nm`.');
    return limits;
  });

const embargo = requiredText.transform((text, context) => {
  const [, count, unit = ''] = /^(\d{1,4})\s*(day|month|year)s?$/i.exec(text) ?? [];
  if (count === undefined) context.addIssue('must be a period such as `90 days` or `18 months`.');
  const months = { day: 0, month: 1, year: 12 }[unit.toLowerCase()] ?? 0;
  return { months: months * Number(count), days: months === 0 ? Number(count) : 0 };
});

const SCHEMA = section({
  description: requiredText.optional(),
  ivoid: ivoid.optional(),
  include: textList.optional(),
  exclude: textList.optional(),
  constants: settable(requiredText).optional(),
  keywords: settable(
    withKeyword(section({ keyword: keywords, unit: requiredText.optional() })),
    'filter',
  ).optional(),
  filters: named(band).optional(),
  embargo: embargo.optional(),
  columns: named(
    withKeyword(
      section({
        keyword: keywords,
        type: columnType.optional(),
        unit: requiredText.optional(),
        ucd: requiredText.optional(),
        description: requiredText.optional(),
        index: flag.optional(),
      }),
    ),
  ).optional(),
});

/** The empty text describes a collection that has no such file. */
export function parseDescription(text: string, path: string): Description {
  const { data, locate } = parseYaml(text, path, SCHEMA);
  const fail = (problem: string, ...keys: string[]): never => {
    throw new TapwellError('bad-file', `${locate(...keys)}: \`${keys.join('.')}\` ${problem}.`);
  };
  const columns = [...OBSCORE.columns];
  const sources = new Map<string, Source>();
  const constants = new Map<string, Cell>();
  for (const column of OBSCORE.columns) {
    const { name } = column;
    const [source, constant] = [data.keywords?.[name], data.constants?.[name]];
    if (source) sources.set(name, { keywords: source.keyword, unit: source.unit });
    if (source?.unit && !(column.unit && readCell(column, '1', source.unit))) {
      fail(
        `cannot be converted to ${column.unit ?? 'a column without a unit'}`,
        'keywords',
        name,
        'unit',
      );
    }
    if (constant === undefined) continue;
    constants.set(
      name,
      readCell(column, constant) ?? fail(`cannot be \`${constant}\``, 'constants', name),
    );
  }
  for (const [name, { keyword, type, index, ...meaning }] of data.columns ?? []) {
    if (!/^[a-z]\w{0,62}$/i.test(name) || /^(tableoid|[xc]m(in|ax)|ctid)$/.test(name)) {
      fail('needs another name, of letters, digits and `_`', 'columns', name);
    }
    if (columns.some((other) => other.name.toLowerCase() === name.toLowerCase())) {
      fail("is taken. ObsCore's own columns belong under `keywords`", 'columns', name);
    }
    const typed = type ?? COLUMN_TYPES.get(meaning.unit ? 'double' : 'text')!;
    columns.push(patch<Column>({ name, ...typed }, { ...meaning, indexed: index || null }));
    sources.set(name, { keywords: keyword });
  }
  const [include, exclude] = [data.include, data.exclude].map((globs) => globs && matcher(globs));
  return {
    description: data.description,
    ivoid: data.ivoid ?? undefined,
    includes: (file) => (include ?? FITS_NAME).test(file) && !exclude?.test(file),
    columns,
    sources,
    constants,
    filterKeywords: data.keywords?.filter?.keyword ?? FILTER_KEYWORDS,
    filters: data.filters ?? new Map(),
    embargo: data.embargo,
  };
}

/** As in .gitignore, a pattern without a slash matches at any depth, and a folder takes its files. */
function matcher(globs: readonly string[]): RegExp {
  const wildcards: Record<string, string> = {
    '**/': '(.*/)?',
    '**': '.*',
    '*': '[^/]*',
    '?': '[^/]',
  };
  const patterns = globs.map((glob) => {
    const path = glob.replaceAll('\\', '/').replace(/\/$/, '');
    const body = path
      .replace(/^\.?\//, '')
      .replace(/\*\*\/?|[^\w/]/g, (sign) => wildcards[sign] ?? `\\${sign}`);
    return `${path.includes('/') ? '^' : '(^|/)'}${body}($|/)`;
  });
  return new RegExp(patterns.join('|'));
}
