/** Builds the record of a `vs:CatalogService` (VOResource 1.1; VODataService 1.2). */
import { TapwellError } from '../../base/errors.js';
import { element, textElement, xmlAttributes } from '../../base/xml.js';
import { missingForRegistry } from '../../config/registration.js';
import type { Settings } from '../../config/settings.js';
import type { ServerContext } from '../../http/context.js';
import { CAPABILITY_NAMESPACES, capabilityElements } from '../../http/documents/capabilities.js';
import { tablesetDocument } from '../../http/documents/tableset.js';
import { STANDARD_MOUNT } from '../../http/mount.js';
import { findReference, licenceUrlOf, parseContact } from '../../model/attribution.js';
import { quoteName } from '../../model/identifiers.js';
import type { Catalog } from '../../model/table.js';
import type { RecordDates } from './dates.js';

export function requireRecordSettings(settings: Settings): void {
  const missing = missingForRegistry(settings);
  if (missing.length === 0) return;
  const reason = `There is no registry record until these settings are given: ${missing.join(', ')}.`;
  throw new TapwellError('not-found', reason);
}

export function* recordDocument(dates: RecordDates, content: Iterable<string>): Generator<string> {
  const toSeconds = (date: Date) => `${date.toISOString().slice(0, 19)}Z`;
  const attributes = {
    'xmlns:ri': 'http://www.ivoa.net/xml/RegistryInterface/v1.0',
    ...CAPABILITY_NAMESPACES,
    // A registry copies the record into OAI-PMH, whose default namespace must not apply to it.
    xmlns: '',
    'xsi:type': 'vs:CatalogService',
    created: toSeconds(dates.created),
    updated: toSeconds(dates.updated),
    status: 'active',
  };
  yield `<ri:Resource${xmlAttributes(attributes)}>\n`;
  yield* content;
  yield '\n</ri:Resource>';
}

/** Yields all of the record but its dates. The settings have passed `requireRecordSettings`. */
export function* recordContent(
  context: ServerContext,
  catalog: Catalog,
  rootUrl: string,
  coverage?: string,
): Generator<string> {
  const { settings } = context;
  yield lines(
    textElement('title', settings.title),
    textElement('identifier', settings.ivoid),
    curationElement(settings),
    contentElement(settings, catalog, rootUrl),
    ...rightsElements(settings),
  );
  yield* capabilityElements(context, catalog, rootUrl, STANDARD_MOUNT.path);
  if (coverage) yield lines(element('coverage', {}, textElement('spatial', coverage)));
  yield* tablesetDocument(catalog, true, { root: 'tableset', spell: quoteName });
}

function curationElement({ publisher, creators = [], contact }: Settings): string {
  const { name, email } = parseContact(contact!);
  return block(
    'curation',
    textElement('publisher', publisher),
    ...creators.map((creator) => element('creator', {}, textElement('name', creator))),
    element('contact', {}, textElement('name', name), textElement('email', email)),
  );
}

function contentElement(settings: Settings, { tables }: Catalog, rootUrl: string): string {
  const subjects = new Set([settings, ...tables].flatMap(({ subjects = [] }) => subjects));
  const source = findReference(settings.citation ?? '');
  return block(
    'content',
    ...Array.from(subjects, (subject) => textElement('subject', subject)),
    textElement('description', settings.description),
    textElement('source', source?.id, { format: source?.format }),
    textElement('referenceURL', `${rootUrl}/#about`),
  );
}

function rightsElements({ licence, citation }: Settings): string[] {
  return [
    textElement('rights', licence, { rightsURI: licence && licenceUrlOf(licence) }),
    textElement('rights', citation && `How to cite: ${citation}`),
  ];
}

function block(name: string, ...children: string[]): string {
  return element(name, {}, '\n', lines(...children));
}

function lines(...elements: string[]): string {
  return elements.map((xml) => xml && `${xml}\n`).join('');
}
