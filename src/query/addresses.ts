/** Which addresses an upload by URL may come from. */
import ipaddr from 'ipaddr.js';

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/**
 * True only for the public internet: not loopback, private, link-local, multicast or reserved, nor
 * an IPv6 form that wraps an IPv4 address of those kinds.
 */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6));
}
