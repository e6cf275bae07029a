/** Lists where a result comes from, in the terms of the IVOA's note Data Origin in the VO 1.2. */
import { memoize } from '../base/memoize.js';
import { VERSION } from '../base/package.js';
import type { Settings } from '../config/settings.js';
import type { DataOrigin, Info } from '../formats/write/writer.js';
import {
  type Attribution,
  findReference,
  hasAttribution,
  licenceUrlOf,
} from '../model/attribution.js';
import type { Table } from '../model/table.js';
import { adqlNameOf } from '../model/table-names.js';
import type { QueryRequest } from './request.js';

/**
 * `tables` are the published tables that the query reads. Returns undefined if the request's
 * protocol carries no origin, or if the operator has described neither the service nor any of them.
 */
export function dataOriginOf(
  settings: Settings,
  { protocol, adql, url }: QueryRequest,
  tables: readonly Table[],
): DataOrigin | undefined {
  if (protocol === undefined || !(hasAttribution(settings) || tables.some(hasAttribution))) return;
  return {
    query: [
      ...serviceItems(settings),
      ...item('service_protocol', protocol, 'Protocol of the request'),
      ...item('request', url?.(), 'URL that repeats the request'),
      ...item('query', adql, 'Query in ADQL'),
      ...item('request_date', new Date().toISOString().slice(0, 19), 'Time of the query, in UTC'),
    ],
    datasets: tables.flatMap((table) => tableItems(settings)(table)),
  };
}

const serviceItems = memoize((settings: Settings) => [
  ...creditItems(settings, 'the service'),
  ...item('service_ivoid', settings.ivoid, 'Registry identifier of the service'),
  ...item('server_software', `Tapwell/${VERSION}`, 'Software of the service'),
]);

/** A result has one RESOURCE however many tables it joins, so each item's text names its table. */
const tableItems = memoize(({ licence: serviceLicence, publicUrl }: Settings) =>
  memoize((table: Table) => {
    const name = adqlNameOf(table);
    const { ivoid, licence = serviceLicence } = table;
    const page = publicUrl && `${publicUrl}/#${new URLSearchParams({ table: name }).toString()}`;
    return [
      ...item('data_ivoid', ivoid, `Registry identifier of ${name}`),
      ...creditItems(table, name),
      ...item('rights', licence, `Licence of ${name}`),
      ...item('rights_uri', licence && licenceUrlOf(licence), `Licence of ${name}`),
      ...item('reference_url', page, `Page about ${name}`),
    ];
  }),
);

function creditItems({ publisher, contact, creators = [], citation }: Attribution, of: string) {
  const reference = citation === undefined ? undefined : findReference(citation);
  const article = reference && (reference.format === 'doi' ? `doi:${reference.id}` : reference.id);
  return [
    ...item('publisher', publisher, `Publisher of ${of}`),
    ...item('contact', contact, `Contact for ${of}`),
    ...creators.flatMap((creator) => item('creator', creator, `Creator of ${of}`)),
    ...item('citation', citation, `How to cite ${of}`),
    ...item('article', article, `Publication to cite for ${of}`),
  ];
}

function item(name: string, value: string | undefined, description: string): Info[] {
  return value === undefined ? [] : [{ name, value, description }];
}
