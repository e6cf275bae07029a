/** Identifies the client behind a request, finds the URL it used, and notices when it hangs up. */
import { createHash } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import ipaddr from 'ipaddr.js';
import { TapwellError } from '../base/errors.js';
import type { Settings } from '../config/settings.js';
import { ANONYMOUS, type Caller } from '../model/caller.js';
import { newToken } from '../uws/files.js';

const OWNER_COOKIE = /(?:^|;\s*)tapwell_owner=(\w{16,64})(?:;|$)/;

const callers = new WeakMap<FastifyRequest, Caller>();

/** Returns who sent a request. It is anonymous until its credentials have been checked. */
export function callerOf(request: FastifyRequest): Caller {
  return callers.get(request) ?? ANONYMOUS;
}

export function setCaller(request: FastifyRequest, caller: Caller): void {
  callers.set(request, caller);
}

/**
 * Returns the address that an anonymous caller is counted by. IPv6 addresses are grouped by /64,
 * because one customer usually controls a whole /64.
 */
export function addressOf({ ip }: FastifyRequest): string {
  if (!ip?.includes(':') || !ipaddr.isValid(ip)) return ip ?? 'unknown';
  const address = ipaddr.process(ip);
  if (address.kind() === 'ipv4') return address.toString();
  return `${address.toNormalizedString().split(':').slice(0, 4).join(':')}::/64`;
}

/** Returns what per-caller limits are counted by: the user, or else the address. */
export function limitKeyOf(request: FastifyRequest): string {
  const { user } = callerOf(request);
  return user === undefined ? addressOf(request) : `user ${user}`;
}

export function isLoopback(address: string): boolean {
  return ipaddr.isValid(address) && ipaddr.process(address).range() === 'loopback';
}

/** Returns the owner whose jobs a request may list. Sets our cookie if the caller has none. */
export function ownerOf(settings: Settings, request: FastifyRequest, reply: FastifyReply): string {
  const token = OWNER_COOKIE.exec(request.headers.cookie ?? '')?.[1] ?? newToken();
  const { protocol, pathname } = new URL(rootUrlOf(settings, request));
  const attributes = `Path=${pathname}; Max-Age=${settings.limits.maxRetentionSeconds}; HttpOnly`;
  const secure = protocol === 'https:' ? '; Secure' : '';
  reply.header('set-cookie', `tapwell_owner=${token}; ${attributes}; SameSite=Lax${secure}`);
  return createHash('sha256').update(token).digest('hex');
}

/** Returns the server's root URL as the client sees it, without a final slash. */
export function rootUrlOf(settings: Settings, request: FastifyRequest): string {
  if (settings.publicUrl !== undefined) return settings.publicUrl;
  const { host, protocol, socket } = request;
  if (/^[\w.:[\]-]+$/.test(host) && URL.canParse(`http://${host}`)) {
    return `${protocol === 'https' ? 'https' : 'http'}://${host}`;
  }
  return httpUrlOf(settings, socket.localAddress ?? 'localhost', socket.localPort ?? 80);
}

export function httpUrlOf({ tls }: Settings, host: string, port: number): string {
  const scheme = tls.certFile === undefined ? 'http' : 'https';
  return `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Returns a controller that aborts if the client hangs up before the response is complete. */
export function watchClient({ raw }: FastifyReply): AbortController {
  const controller = new AbortController();
  const onClose = () => {
    if (!raw.writableFinished) controller.abort(new TapwellError('aborted', 'The client hung up.'));
  };
  if (raw.closed) onClose();
  else raw.once('close', onClose);
  return controller;
}
