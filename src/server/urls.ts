/** Where clients find the parts of a server. */
import type { Settings } from '../config/settings.js';

export interface ServerUrls {
  /** The root, without a final slash. */
  readonly url: string;
  readonly tapUrl: string;
  /** With `demo` or the profile `soar`: what has `/tap` and `/data` below it. */
  readonly soarUrl?: string;
}

export function urlsOf(url: string, { demo, profile }: Settings): ServerUrls {
  const hasSoar = demo || profile === 'soar';
  return { url, tapUrl: `${url}/tap`, ...(hasSoar && { soarUrl: `${url}/soar-sl-tap` }) };
}
