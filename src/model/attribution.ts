/**
 * Declares who stands behind a service or a table and how it may be used, and finds the addresses
 * and identifiers in that text. Settings and metadata files use the same keys.
 */

export interface Attribution {
  readonly publisher?: string;
  /** An e-mail address or a URL, with or without a name, as in `Help desk <desk@example.org>`. */
  readonly contact?: string;
  readonly creators?: readonly string[];
  readonly subjects?: readonly string[];
  /** An SPDX identifier, a URL, or the terms in words. */
  readonly licence?: string;
  /** A DOI, a bibcode, or the request in words. */
  readonly citation?: string;
  /** The identifier of its record in the VO Registry. */
  readonly ivoid?: string;
}

export const ATTRIBUTION_KEYS = [
  'publisher',
  'contact',
  'creators',
  'subjects',
  'licence',
  'citation',
  'ivoid',
] as const satisfies readonly (keyof Attribution)[];

/** Returns only the attribution of a table, its overrides or the settings. */
export function attributionOf<Source extends { readonly [Key in keyof Attribution]?: unknown }>(
  source: Source,
) {
  const entries = ATTRIBUTION_KEYS.map((key) => [key, source[key]]);
  return Object.fromEntries(entries) as Pick<Source, keyof Attribution>;
}

export function hasAttribution(source: Attribution): boolean {
  return ATTRIBUTION_KEYS.some((key) => (source[key]?.length ?? 0) > 0);
}

/** Matches VOResource's `IdentifierURI`. */
export const IVOID = /^ivo:\/\/[A-Za-z\d][\w.!~*'()+=-]{2,}(\/[\w.!~*'()+=-]+)*$/;

const EMAIL = /[^\s<>()[\],;:"@/]+@[\p{L}\d-]+(?:\.[\p{L}\d-]+)+/u;
const URL_IN_TEXT = /https?:\/\/[^\s<>"]+/i;
const DOI = /\b10\.\d{4,9}\/[^\s"]+/;
/** A bibcode has 19 characters: a year, a journal, a volume and page, and an initial. */
const BIBCODE = /(?<!\w)\d{4}[A-Za-z][A-Za-z\d&.]{13}[A-Za-z.](?!\w)/;

/** Matches the SPDX identifiers of the licences that data are usually under. */
const SPDX =
  /^(CC0-1\.0|CC-BY(-NC)?(-SA|-ND)?-([1-4]\.0|2\.5|3\.0-IGO)|ODbL-1\.0|ODC-By-1\.0|PDDL-1\.0|MIT|Apache-2\.0|BSD-[23]-Clause)$/;

/** Splits a contact into its e-mail address and the rest. An address alone is also the name. */
export function parseContact(contact: string): { name: string; email?: string } {
  const email = EMAIL.exec(contact)?.[0];
  if (email === undefined) return { name: contact };
  const rest = contact.replace(email, '\0').replace(/[\s,:]*[<([]?(mailto:)?\0[>)\]]?/, '');
  return { name: rest.replace(/^[\s,]+/, '').trim() || email, email };
}

/** Returns the URL of a licence that is a known SPDX identifier, or whose text has a URL. */
export function licenceUrlOf(licence: string): string | undefined {
  return SPDX.test(licence) ? `https://spdx.org/licenses/${licence}.html` : findUrl(licence);
}

/** Returns the first http or https URL in a text. */
export function findUrl(text: string): string | undefined {
  const url = findInSentence(URL_IN_TEXT, text);
  return url !== undefined && URL.canParse(url) ? url : undefined;
}

export interface Reference {
  readonly format: 'doi' | 'bibcode';
  /** The DOI or bibcode, without a prefix. */
  readonly id: string;
}

/** Returns the first DOI in a citation, or else its first bibcode. */
export function findReference(citation: string): Reference | undefined {
  const doi = findInSentence(DOI, citation);
  if (doi !== undefined) return { format: 'doi', id: doi };
  const bibcode = BIBCODE.exec(citation)?.[0];
  return bibcode === undefined ? undefined : { format: 'bibcode', id: bibcode };
}

/** Returns the first match without the punctuation that belongs to the sentence around it. */
function findInSentence(pattern: RegExp, text: string): string | undefined {
  let found = pattern.exec(text)?.[0];
  const closesNothing = (word: string) =>
    word.endsWith(')') && word.split(')').length > word.split('(').length;
  while (found !== undefined && (/[.,;:!?'\]>]$/.test(found) || closesNothing(found))) {
    found = found.slice(0, -1);
  }
  return found;
}
