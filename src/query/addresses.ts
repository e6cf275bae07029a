/** Decides which network addresses the server may fetch an uploaded table from. */
import ipaddr from 'ipaddr.js';

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/**
 * Returns true only for the public internet. That excludes loopback, private, link-local, multicast
 * and reserved addresses, and IPv6 forms that wrap an IPv4 address of those kinds.
 */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6));
}
