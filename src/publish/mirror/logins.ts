/** Finds the user and password for a service in the setting `mirror.logins`. */
import { parseServiceUrl } from './service.js';

export function hasLogin({ username, password }: URL): boolean {
  return username !== '' || password !== '';
}

/**
 * Adds the matching login to a service's URL, unless it has one. A login matches the services at
 * and below its own URL, and the one with the longest path wins.
 */
export function withLogin(address: string, logins: readonly string[] = []): URL {
  const url = parseServiceUrl(address);
  const [login] = logins
    .map(parseServiceUrl)
    .filter(({ origin, pathname }) => origin === url.origin && url.pathname.startsWith(pathname))
    .sort((a, b) => b.pathname.length - a.pathname.length);
  if (login && !hasLogin(url)) [url.username, url.password] = [login.username, login.password];
  return url;
}
