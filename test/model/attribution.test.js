// Tests how addresses and identifiers are found in an operator's text.
import { expect, test } from 'vitest';
import { findReference, licenceUrlOf, parseContact } from '../../src/model/attribution.js';

test.each([
  ['Help desk <desk@example.org>', 'Help desk', 'desk@example.org'],
  ['Zoë O’Neil (z.o+vo@obs.example.org)', 'Zoë O’Neil', 'z.o+vo@obs.example.org'],
  ['Help desk, desk@example.org', 'Help desk', 'desk@example.org'],
  ['mailto:desk@example.org', 'desk@example.org', 'desk@example.org'],
  ['https://example.org/help', 'https://example.org/help', undefined],
])('reads the contact %s', (contact, name, email) => {
  expect(parseContact(contact)).toEqual({ name, email });
});

test.each([
  ['CC-BY-NC-SA-4.0', 'https://spdx.org/licenses/CC-BY-NC-SA-4.0.html'],
  ['Free for research (see https://example.org/terms).', 'https://example.org/terms'],
  ['proprietary', undefined],
  ['javascript:alert(1)', undefined],
])('finds the URL of the licence %s', (licence, url) => {
  expect(licenceUrlOf(licence)).toBe(url);
});

test.each([
  ['Cite https://doi.org/10.1051/0004-6361/201629272.', 'doi', '10.1051/0004-6361/201629272'],
  ['Smith (doi:10.1016/S0273-1177(03)00001-2)', 'doi', '10.1016/S0273-1177(03)00001-2'],
  ['Gaia Collaboration, 2016A&A...595A...1G.', 'bibcode', '2016A&A...595A...1G'],
  ['Please thank the observatory.'],
])('finds the reference in %s', (citation, format, id) => {
  expect(findReference(citation)).toEqual(format && { format, id });
});
