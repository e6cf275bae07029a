// Runs a real OpenID Connect provider on loopback, and logs in at it as a browser would.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import Provider from 'oidc-provider';

export const AUDIENCE = 'https://archive.example/tap';
export const CLIENT = { clientId: 'tapwell', clientSecret: 'a secret: 100% +/=' };

/** `accounts` maps subjects to claims. The provider answers 503 until `open` is called. */
export async function startProvider(accounts) {
  let handle;
  const refuse = (_, response) => response.writeHead(503).end();
  const http = createServer((request, response) => {
    // The provider's pages would make a browser fetch a font from the internet.
    response.setHeader('content-security-policy', "default-src 'unsafe-inline'");
    (handle ?? refuse)(request, response);
  }).listen(0, '127.0.0.1');
  await once(http, 'listening');
  const issuer = `http://127.0.0.1:${http.address().port}`;
  const { privateKey } = await generateKeyPair('RS256', { extractable: true });
  const key = { ...(await exportJWK(privateKey)), kid: 'one' };
  const secrets = { client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret };

  return {
    issuer,
    open(callbackUrl) {
      const grant_types = ['authorization_code', 'client_credentials'];
      handle = new Provider(issuer, {
        clients: [{ ...secrets, grant_types, redirect_uris: [callbackUrl] }],
        jwks: { keys: [key] },
        cookies: { keys: ['for tests'] },
        pkce: { required: () => true },
        claims: { profile: ['preferred_username', 'groups'] },
        findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
        extraTokenClaims: (_, token) => accounts[token.accountId ?? token.clientId],
        features: {
          clientCredentials: { enabled: true },
          resourceIndicators: {
            getResourceServerInfo: (_, audience) => ({
              audience,
              scope: '',
              accessTokenFormat: 'jwt',
            }),
          },
        },
      }).callback();
    },
    shut: () => (handle = undefined),

    /** Has the provider issue an access token, whose subject is the client. */
    async issue(resource = AUDIENCE) {
      const body = new URLSearchParams({ ...secrets, grant_type: 'client_credentials', resource });
      return (await (await fetch(`${issuer}/token`, { method: 'POST', body })).json()).access_token;
    },

    /** Signs any claims, by default with the provider's key. */
    sign(claims, header = {}, signingKey = privateKey) {
      const now = Math.floor(Date.now() / 1000);
      return new SignJWT({ iss: issuer, aud: AUDIENCE, iat: now, exp: now + 3600, ...claims })
        .setProtectedHeader({ alg: 'RS256', kid: key.kid, ...header })
        .sign(signingKey);
    },

    async close() {
      http.close().closeAllConnections();
      await once(http, 'close');
    },
  };
}

/** Returns a `fetch` that keeps cookies and follows no redirects. */
export function cookieClient() {
  const cookies = new Map();
  return async (url, init) => {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(url, { redirect: 'manual', headers: { cookie }, ...init });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  };
}

/** Fills in the provider's forms, and returns the URL that it sends the browser back to. */
export async function logInAt(visit, start, login) {
  const prompts = ['login', 'consent'];
  let url = new URL(start);
  while (url.pathname !== '/oidc/callback') {
    const body = url.pathname.startsWith('/interaction/')
      ? new URLSearchParams({ prompt: prompts.shift(), login, password: 'any' })
      : undefined;
    const response = await visit(url, body && { method: 'POST', body });
    if (!response.headers.has('location')) throw new Error(await response.text());
    url = new URL(response.headers.get('location'), url);
  }
  return url;
}
