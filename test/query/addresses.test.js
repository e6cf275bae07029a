// Tests which addresses count as public for uploads by URL.
import { expect, test } from 'vitest';
import { isPublicAddress } from '../../src/query/addresses.js';

// These come from IANA's registries of special-purpose addresses. None of them is contacted.
test.each([
  ...['0.0.0.0', '10.1.2.3', '100.64.0.1', '127.0.0.1', '127.255.0.9', '169.254.1.1', '172.16.0.1'],
  ...['172.31.255.255', '192.0.0.8', '192.168.1.1', '198.18.0.1', '224.0.0.1', '240.0.0.1'],
  ...['255.255.255.255', '::', '::1', 'fe80::1', 'fe80::1%eth0', 'fc00::1', 'fd12::1', 'fec0::1'],
  ...['ff02::1', '::ffff:10.0.0.1', '::ffff:7f00:1', '::7f00:1', '64:ff9b::a00:1', '2002:a00:1::'],
  ...['2001::1', 'localhost', ''],
])('%s is not public', (address) => expect(isPublicAddress(address)).toBe(false));

test.each([
  '11.0.0.1',
  '172.15.255.255',
  '172.32.0.1',
  '100.128.0.1',
  '::ffff:11.0.0.1',
  '2a00::1',
])('%s is public', (address) => expect(isPublicAddress(address)).toBe(true));
