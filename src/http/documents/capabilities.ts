/**
 * Builds the capabilities document, which lists the service's endpoints, ADQL features, formats and
 * limits (VOSI 1.1, section 3.1; TAPRegExt 1.0).
 */
import { type Language, LANGUAGE_DESCRIPTION } from '../../adql/language.js';
import { type Attributes, element, textElement, xmlAttributes } from '../../base/xml.js';
import type { Limits } from '../../config/settings.js';
import { OUTPUT_FORMATS } from '../../formats/result-formats.js';
import type { Catalog } from '../../model/table.js';
import type { ServerContext } from '../context.js';
import { hasLogin } from '../login/announce.js';
import { XSI } from './send.js';

const STD = 'ivo://ivoa.net/std';

const USER_TABLE_RESOURCES = [
  ['table-load-sync-1.x', 'load'],
  ['table-update-async-1.x', 'table-update'],
];

export const CAPABILITY_NAMESPACES = {
  'xmlns:vr': 'http://www.ivoa.net/xml/VOResource/v1.0',
  'xmlns:vs': 'http://www.ivoa.net/xml/VODataService/v1.1',
  'xmlns:tr': 'http://www.ivoa.net/xml/TAPRegExt/v1.0',
  ...XSI,
};

export function* capabilitiesDocument(capabilities: Iterable<string>): Generator<string> {
  const vosi = { 'xmlns:vosi': 'http://www.ivoa.net/xml/VOSICapabilities/v1.0' };
  yield `<vosi:capabilities${xmlAttributes({ ...vosi, ...CAPABILITY_NAMESPACES })}>\n`;
  yield* capabilities;
  yield '</vosi:capabilities>';
}

export function* capabilityElements(
  context: ServerContext,
  catalog: Catalog,
  rootUrl: string,
  path: string,
): Generator<string> {
  const { language, settings, plugins } = context;
  const base = rootUrl + path;
  yield capability(
    { standardID: `${STD}/TAP`, 'xsi:type': 'tr:TableAccess' },
    httpInterface(base, 'base', '1.1'),
    ...plugins.flatMap((plugin) => [...(plugin.dataModels?.(catalog) ?? [])]),
    languageElement(language),
    ...OUTPUT_FORMATS.map(({ mediaType, aliases, ivoId }) =>
      element(
        'outputFormat',
        { 'ivo-id': ivoId },
        textElement('mime', mediaType),
        ...aliases.map((alias) => textElement('alias', alias)),
      ),
    ),
    ...['inline', 'http', 'https'].map((method) =>
      element('uploadMethod', { 'ivo-id': `${STD}/TAPRegExt#upload-${method}` }),
    ),
    ...limitElements(settings.limits),
  );
  yield* vosiCapabilities(base);
  // Clients of VOSI 1.0 know only the first identifier.
  yield capability({ standardID: `${STD}/VOSI#tables` }, httpInterface(`${base}/tables`, 'full'));
  yield capability(
    { standardID: `${STD}/VOSI#tables-1.1` },
    httpInterface(`${base}/tables`, 'full', '1.1'),
  );
  // These are the identifiers of CADC's youcat, whose routes pyvo uses.
  for (const [id, child] of hasLogin(context) ? USER_TABLE_RESOURCES : []) {
    yield capability(
      { standardID: `${STD}/VOSI#${id}` },
      httpInterface(`${base}/${child}`, 'base'),
    );
  }
  yield capability(
    { standardID: `${STD}/DALI#examples` },
    element('interface', { 'xsi:type': 'vr:WebBrowser' }, accessUrl(`${base}/examples`, 'full')),
  );
  for (const plugin of plugins) yield* plugin.capabilities?.(catalog, rootUrl) ?? [];
}

/** Lists the two resources that every service has (DALI 1.1, section 2). */
export function vosiCapabilities(base: string): string[] {
  return ['capabilities', 'availability'].map((name) =>
    capability({ standardID: `${STD}/VOSI#${name}` }, httpInterface(`${base}/${name}`, 'full')),
  );
}

export function capability(attributes: Attributes, ...children: string[]): string {
  return `${element('capability', attributes, '\n', ...children.map((child) => `${child}\n`))}\n`;
}

export function httpInterface(url: string, use: 'base' | 'full', version?: string): string {
  return element(
    'interface',
    { 'xsi:type': 'vs:ParamHTTP', role: 'std', version },
    accessUrl(url, use),
  );
}

function accessUrl(url: string, use: 'base' | 'full'): string {
  return textElement('accessURL', url, { use });
}

function languageElement({ features }: Language): string {
  const types = [...new Set(features.map(({ type }) => type))];
  const featuresOf = (type: string) =>
    features
      .filter((feature) => feature.type === type)
      .map(({ form, description }) =>
        element('feature', {}, textElement('form', form), textElement('description', description)),
      );
  return element(
    'language',
    {},
    textElement('name', 'ADQL'),
    ...['2.0', '2.1'].map((version) =>
      textElement('version', version, { 'ivo-id': `${STD}/ADQL#v${version}` }),
    ),
    textElement('description', LANGUAGE_DESCRIPTION),
    ...types.map(
      (type) => `\n${element('languageFeatures', { type }, featuresOf(type).join('\n'))}`,
    ),
  );
}

function limitElements(limits: Limits): string[] {
  const pair = (name: string, usual: number, hard: number, unit?: string) =>
    element(
      name,
      {},
      textElement('default', Math.min(usual, hard), { unit }),
      textElement('hard', hard, { unit }),
    );
  return [
    pair('retentionPeriod', limits.retentionSeconds, limits.maxRetentionSeconds),
    pair('executionDuration', limits.jobSeconds, limits.maxJobSeconds),
    pair('outputLimit', limits.defaultRows, limits.maxRows, 'row'),
    element('uploadLimit', {}, textElement('hard', limits.uploadBytes, { unit: 'byte' })),
  ];
}
