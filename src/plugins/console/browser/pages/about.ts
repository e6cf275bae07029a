/** Builds the page about the archive: who runs it, its terms, its addresses and its tables. */
import { counted } from '../../../../base/words.js';
import type { ServiceDescription } from '../../api.js';
import type { Catalog, TableEntry } from '../catalog.js';
import { type Child, h, note } from '../dom.js';
import { linkToTable } from '../link.js';
import { address, attributionFacts, card, factList, titleCard } from './parts.js';

const LISTED_TABLES = 200;

export async function aboutPage(service: ServiceDescription, catalog: Catalog): Promise<Child[]> {
  const { about, hasRegistryRecord } = service;
  const facts = factList(attributionFacts(about));
  const { entries, truncated } = await catalog.tables();
  const tables = entries.filter(({ schema }) => schema !== 'TAP_SCHEMA');
  return [
    titleCard(
      'About this archive',
      about.description,
      facts,
      !facts && !about.description && note('Its operator has not described it yet.'),
    ),
    card(
      'Access',
      h('p', {}, 'Give the TAP address to TOPCAT, pyvo, astroquery or any other TAP client.'),
      factList([
        ['TAP address', address('tap')],
        ['Registry record', hasRegistryRecord && h('a', { href: 'registry' }, 'VOResource XML')],
      ]),
    ),
    card(
      'Tables',
      h('ul', { className: 'holdings' }, ...tables.slice(0, LISTED_TABLES).map(tableItem)),
      tables.length === 0 && note('No table is published yet.'),
      (truncated || tables.length > LISTED_TABLES) &&
        note('There are more. Use the search to find them.'),
    ),
  ];
}

function tableItem({ name, description, rows }: TableEntry): HTMLElement {
  return h(
    'li',
    {},
    h('a', { href: linkToTable(name) }, h('code', {}, name)),
    rows !== null && h('span', { className: 'note' }, ` about ${counted(Number(rows), 'row')}`),
    description && note(description),
  );
}
