/** Writes the resources that tell a client how to call a service (DataLink 1.1, section 4). */
import { element, textElement } from '../../base/xml.js';
import type { ServiceDescriptor, ServiceInput } from '../write/writer.js';

/** `idOf` returns the ID of the FIELD at a position. */
export function serviceResource(
  { name, description, standardId, accessUrl, inputs }: ServiceDescriptor,
  idOf: (column: number) => string | undefined,
): string {
  const text = (name: string, value: string) =>
    `${element('PARAM', { name, datatype: 'char', arraysize: '*', value })}\n`;
  return `${element(
    'RESOURCE',
    { type: 'meta', utype: 'adhoc:service', name },
    `\n${textElement('DESCRIPTION', description)}\n`,
    text('standardID', standardId),
    text('accessURL', accessUrl),
    element('GROUP', { name: 'inputParams' }, ...inputs.map((input) => inputParam(input, idOf))),
  )}\n`;
}

function inputParam(input: ServiceInput, idOf: (column: number) => string | undefined): string {
  const { name, datatype, arraysize, xtype, unit, ucd, description, column, options = [] } = input;
  const ref = column === undefined ? undefined : idOf(column);
  const values = options.map((value) => element('OPTION', { value }));
  return `\n${element(
    'PARAM',
    { name, datatype, arraysize, xtype, unit, ucd, value: '', ref },
    textElement('DESCRIPTION', description),
    values.length > 0 ? element('VALUES', {}, ...values) : '',
  )}`;
}
