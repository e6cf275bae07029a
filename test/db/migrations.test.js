// Checks that the released migrations are unchanged, because existing databases were built by them.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const RELEASED = {
  '001.do.catalog.sql': 'b120d0d17e54562c',
  '002.do.jobs.sql': 'b9b1434e45b6ad89',
  '003.do.geometry.sql': '21e43f1ee51d28b4',
  '004.do.ivoa-functions.sql': 'cf6f0aae8921db27',
  '005.do.adql-functions.sql': '2b4c41e6b51df8de',
  '006.do.mirror.sql': '13208d5e3eb0393b',
};

test.each(Object.entries(RELEASED))('%s is as it was released', (name, digest) => {
  const text = readFileSync(`migrations/${name}`, 'utf8').replaceAll('\r\n', '\n');
  expect(createHash('sha256').update(text).digest('hex').slice(0, 16)).toBe(digest);
});
