// Tests which dates and times are accepted, and how they are converted to UTC.
import { expect, test } from 'vitest';
import { parseTimestamp } from '../../src/base/timestamp.js';

test.each([
  ['2024-02-29', '2024-02-29 00:00:00'],
  ['2020-04-01T00:00:10.000100Z', '2020-04-01 00:00:10.0001'],
  ['2024-01-01T00:30:00.123456+02:00', '2023-12-31 22:30:00.123456'],
  ['2024-01-01 23:00-0130', '2024-01-02 00:30:00'],
  ['2024/1/2 3:04 UTC', '2024-01-02 03:04:00'],
  ['2021-04-16 01:0:5.5', '2021-04-16 01:00:05.5'],
  ['20240101T010203Z', '2024-01-01 01:02:03'],
  ['0099-12-31T23:59:59.9999996', '0100-01-01 00:00:00'],
  ['2016-12-31T23:59:60', '2017-01-01 00:00:00'],
])('%s is %s', (text, expected) => expect(parseTimestamp(text)).toBe(expected));

test.each([
  '2023-02-29',
  '1900-02-29',
  '2024-09-31',
  '0000-01-01',
  '2024-01-01T24:00:01',
  'now',
  '',
])('"%s" is no time', (text) => expect(parseTimestamp(text)).toBeUndefined());
