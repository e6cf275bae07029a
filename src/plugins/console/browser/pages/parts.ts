/** Builds what the pages share: cards, lists of facts, and the operator's text with its links. */
import {
  type Attribution,
  findReference,
  findUrl,
  licenceUrlOf,
  parseContact,
} from '../../../../model/attribution.js';
import { type Child, h } from '../dom.js';

export type Fact = readonly [term: string, detail: Child];

export function card(heading: string, ...children: Child[]): HTMLElement {
  return h('section', { className: 'card', ariaLabel: heading }, h('h3', {}, heading), ...children);
}

/** Builds a page's first card, which has its heading and description. */
export function titleCard(heading: Child, description: string | undefined, ...rest: Child[]) {
  // A single line break is only where the operator's editor wrapped the text.
  const paragraphs = description?.split(/\n\s*\n/).map((text) => h('p', {}, linked(text))) ?? [];
  return h('section', { className: 'card' }, h('h2', {}, heading), ...paragraphs, ...rest);
}

/** Lists the facts that have a detail. */
export function factList(facts: readonly Fact[]): HTMLElement | false {
  const items = facts.flatMap(([term, detail]) =>
    detail ? [h('dt', {}, term), h('dd', {}, detail)] : [],
  );
  return items.length > 0 && h('dl', {}, ...items);
}

export function attributionFacts(attribution: Attribution): Fact[] {
  const { publisher, contact, creators, subjects, licence, citation, ivoid } = attribution;
  return [
    ['Publisher', publisher],
    ['Contact', contact && contactOf(contact)],
    ['Creators', creators?.join('; ')],
    ['Subjects', subjects?.join(', ')],
    ['Licence', licence && licenceOf(licence)],
    ['How to cite', citation && citationOf(citation)],
    ['Registry identifier', ivoid && h('code', {}, ivoid)],
  ];
}

/** Returns an address of this service as text that one click selects. */
export function address(path: string): HTMLElement {
  return h('code', { className: 'address' }, new URL(path, location.href).href);
}

function contactOf(contact: string): Child {
  const { email } = parseContact(contact);
  if (email === undefined) return linked(contact);
  return withLink(contact, email, `mailto:${email.split('@').map(encodeURIComponent).join('@')}`);
}

function licenceOf(licence: string): Child {
  const url = licenceUrlOf(licence);
  return url === undefined || findUrl(licence) ? linked(licence) : link(licence, url);
}

export function citationOf(citation: string): Child {
  const reference = findReference(citation);
  if (reference === undefined || findUrl(citation)) return linked(citation);
  const { format, id } = reference;
  const resolver = format === 'doi' ? 'https://doi.org/' : 'https://ui.adsabs.harvard.edu/abs/';
  return withLink(citation, id, resolver + id.split('/').map(encodeURIComponent).join('/'));
}

/** Turns the http and https URLs in a text into links. All else stays text. */
function linked(text: string): HTMLElement {
  const words = text.split(/(\s+)/).map((word) => {
    const url = findUrl(word);
    return url === undefined ? word : withLink(word, url, url);
  });
  const element = h('span', {}, ...words);
  element.normalize();
  return element;
}

function withLink(text: string, part: string, href: string): HTMLElement {
  const at = text.indexOf(part);
  return h('span', {}, text.slice(0, at), link(part, href), text.slice(at + part.length));
}

function link(text: string, href: string): HTMLElement {
  return h('a', { href, rel: 'noreferrer' }, text);
}
