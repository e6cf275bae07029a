/** Writes the parts of a VOTable around its data: the status, coordinate systems and FIELDs. */
import { memoize } from '../../base/memoize.js';
import {
  type Attributes,
  element,
  escapeXml,
  textElement,
  XML_DECLARATION,
} from '../../base/xml.js';
import type { CoordinateSystem, Field } from '../../model/field.js';
import type { Info, Result, ServiceDescriptor } from '../write/writer.js';
import { serviceResource } from './write-services.js';

/** Version 1.4 is the first with TIMESYS, and the last that astropy 5.2 and STILTS 3.4 know. */
export const DOCUMENT_START = documentStart('1.4');

/** Cone search asks for 1.1, the last in which the first vocabulary of UCDs is valid. */
export type Version = '1.1' | '1.4';

export function rootStart(version: Version): string {
  const namespace = `http://www.ivoa.net/xml/VOTable/${version === '1.1' ? 'v1.1' : 'v1.3'}`;
  return `${XML_DECLARATION}<VOTABLE version="${version}" xmlns="${namespace}">\n`;
}

function documentStart(version: Version, infos: readonly Info[] = []): string {
  return `${rootStart(version)}${infoElements(infos)}<RESOURCE type="results">\n`;
}

export const DOCUMENT_END = '</RESOURCE>\n</VOTABLE>\n';

/** Writes the status (DALI 1.1, section 4.4). astroquery needs exactly this order of attributes. */
export function statusInfo(status: 'OK' | 'OVERFLOW' | 'ERROR', message?: string): string {
  const attributes = { name: 'QUERY_STATUS', value: status };
  return `${textElement('INFO', message, attributes) || element('INFO', attributes)}\n`;
}

export function infoElements(infos: readonly Info[]): string {
  return infos.map(infoElement).join('');
}

function infoElement({ name, value, description = '' }: Info): string {
  return `${element('INFO', { name, value }, escapeXml(description))}\n`;
}

/**
 * Writes the document up to its last FIELD, and the end that follows the table and its status. Each
 * `nullValue` is declared as it is given.
 */
export function documentFrame(
  fields: readonly Field[],
  { infos, origin, services = [] }: Pick<Result, 'infos' | 'origin' | 'services'>,
  version: Version = '1.4',
): { head: string; end: string } {
  const { declarations, fieldElements, resources } =
    services.length === 0 && version === '1.4'
      ? describePlainColumns(fields)
      : describeColumns(fields, services, version);
  const preamble =
    statusInfo('OK') + infoElements([...infos, ...(origin?.datasets ?? [])]) + declarations;
  return {
    head: `${documentStart(version, origin?.query)}${preamble}<TABLE>\n${fieldElements}`,
    end: `</RESOURCE>\n${resources}</VOTABLE>\n`,
  };
}

/** A repeated query has the same list of fields each time. */
const describePlainColumns = memoize((fields: readonly Field[]) =>
  describeColumns(fields, [], '1.4'),
);

/** Writes the FIELDs, the systems that they refer to, and the services that refer to them. */
function describeColumns(
  fields: readonly Field[],
  services: readonly ServiceDescriptor[],
  version: Version,
) {
  if (version === '1.1') {
    fields = fields.map((field) => ({ ...field, xtype: undefined, timesys: undefined }));
  }
  const ids = new Set(fields.map(({ name }) => name));
  const systems = new Map<string, { id: string; xml: string }>();

  function refer(tag: string, attributes: Attributes | undefined): string | undefined {
    if (attributes === undefined) return undefined;
    const key = element(tag, attributes);
    if (!systems.has(key)) {
      const id = freshId(tag.toLowerCase(), ids);
      systems.set(key, { id, xml: `${element(tag, { ID: id, ...attributes })}\n` });
    }
    return systems.get(key)!.id;
  }

  const fieldIds: (string | undefined)[] = [];
  const fieldElements = fields.map((field, at) => {
    const { coosys, timesys: time } = field;
    const timesys = time && {
      timeorigin: time.timeorigin,
      timescale: time.timescale,
      refposition: time.refposition,
    };
    const ref = refer('COOSYS', coosys && coosysAttributes(coosys)) ?? refer('TIMESYS', timesys);
    const isInput = services.some(({ inputs }) => inputs.some(({ column }) => column === at));
    fieldIds[at] = idOf(field.name, ids) ?? (isInput ? field.name : undefined);
    return fieldElement(field, fieldIds[at], ref);
  });
  const declarations = Array.from(systems.values(), ({ xml }) => xml).join('');
  const resources = services.map((service) => serviceResource(service, (at) => fieldIds[at]));
  return { declarations, fieldElements: fieldElements.join(''), resources: resources.join('') };
}

export function tableHead(fields: readonly Field[], infos: readonly Info[]): string {
  return documentFrame(fields, { infos }).head;
}

export function tableEnd(status: string): string {
  return `</TABLE>\n${status}${DOCUMENT_END}`;
}

function fieldElement(field: Field, ID: string | undefined, ref: string | undefined): string {
  const { name, datatype, arraysize, xtype, unit, ucd, utype, description, nullValue } = field;
  const attributes = { name, ID, datatype, arraysize, xtype, unit, ucd, utype, ref };
  const values = nullValue === undefined ? '' : element('VALUES', { null: nullValue });
  return `${element('FIELD', attributes, textElement('DESCRIPTION', description), values)}\n`;
}

/**
 * Returns a FIELD's ID. Most have none, because astropy would rename the column to it. If the name
 * is not a valid ID, astropy invents one and warns, so such a FIELD gets the ID that astropy would
 * have invented.
 */
function idOf(name: string, ids: Set<string>): string | undefined {
  const id = name.replace(/^[^A-Za-z_]/u, '_$&').replace(/[^\w.-]/gu, '_');
  return id === name ? undefined : freshId(id, ids);
}

function freshId(stem: string, ids: Set<string>): string {
  let id = stem;
  for (let n = 2; ids.has(id); n++) id = `${stem}_${n}`;
  ids.add(id);
  return id;
}

/** Maps the names of coordinate systems, in VOTable 1.4 or 1.5, to those that 1.4 allows. */
const SYSTEMS = new Map(
  [
    ['ICRS'],
    ['eq_FK4', 'FK4'],
    ['eq_FK5', 'FK5'],
    ['ecl_FK4'],
    ['ecl_FK5', 'ECLIPTIC'],
    ['galactic'],
    ['supergalactic', 'SUPER_GALACTIC'],
    ['xy'],
    ['barycentric'],
    ['geo_app'],
  ].flatMap((names) => names.map((name) => [name.toLowerCase(), names[0]] as const)),
);

/** VOTable 1.4 has no `refposition` here, and no way to name any other system. */
function coosysAttributes({ system, equinox, epoch }: CoordinateSystem): Attributes | undefined {
  const known = SYSTEMS.get(system.toLowerCase());
  return known === undefined ? undefined : { system: known, equinox, epoch };
}
