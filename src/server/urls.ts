/** Builds the URLs that a running server reports to its user. */
import type { Settings } from '../config/settings.js';

export interface ServerUrls {
  /** This is the server's root URL, without a final slash. */
  readonly url: string;
  readonly tapUrl: string;
  /** This is SOAR's root, above `/tap` and `/data`. It is set with `demo` or the profile `soar`. */
  readonly soarUrl?: string;
}

export function urlsOf(url: string, { demo, profile }: Settings): ServerUrls {
  const hasSoar = demo || profile === 'soar';
  return { url, tapUrl: `${url}/tap`, ...(hasSoar && { soarUrl: `${url}/soar-sl-tap` }) };
}
