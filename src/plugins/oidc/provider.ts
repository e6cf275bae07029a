/** Talks to an OpenID Connect provider: checks its access tokens, and runs its code flow. */
import { createRemoteJWKSet, decodeJwt, errors, jwtVerify } from 'jose';
import * as client from 'openid-client';
import { messageOf, TapwellError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import type { Claims } from './accounts.js';

const TIMEOUT_SECONDS = 5;
const CLOCK_TOLERANCE_SECONDS = 5;
/** Only signatures by a private key count. With HS256, whoever can check a token can make one. */
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  ...['EdDSA', 'Ed25519'],
];

export type OidcSettings = Settings['oidc'] & { readonly issuer: string };

/** Holds the secrets that tie the provider's answer to the browser that asked for it. */
export interface Flow {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

export class Provider {
  readonly #settings: OidcSettings;
  #discovery: ReturnType<typeof discover> | undefined;

  constructor(settings: OidcSettings) {
    this.#settings = settings;
  }

  /** Returns the claims of a JWT that is meant for this service, or undefined for any other token. */
  async verify(token: string): Promise<Claims | undefined> {
    const { audience } = this.#settings;
    if (audience === undefined || !namesIssuer(token, this.#settings.issuer)) return undefined;
    const { issuer, findKey } = await this.#discover();
    try {
      const { payload } = await jwtVerify<Claims>(token, findKey, {
        ...{ issuer, audience, algorithms: ALGORITHMS, requiredClaims: ['sub', 'iat', 'exp'] },
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      });
      return payload;
    } catch (error) {
      if (error instanceof TapwellError) throw error;
      return undefined;
    }
  }

  /** Returns the provider's login page, and the secrets that `finishLogin` needs. */
  async startLogin(callbackUrl: string): Promise<{ url: URL; flow: Flow }> {
    const { configuration } = await this.#discover();
    const [state, nonce] = [client.randomState(), client.randomNonce()];
    const verifier = client.randomPKCECodeVerifier();
    const url = client.buildAuthorizationUrl(configuration, {
      ...{ redirect_uri: callbackUrl, scope: this.#settings.scope, state, nonce },
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return { url, flow: { state, nonce, verifier } };
  }

  /** Exchanges the code in the URL that the browser came back to for the user's claims. */
  async finishLogin(url: URL, { state, nonce, verifier }: Flow): Promise<Claims> {
    const { configuration } = await this.#discover();
    try {
      const tokens = await client.authorizationCodeGrant(configuration, url, {
        expectedState: state,
        expectedNonce: nonce,
        pkceCodeVerifier: verifier,
      });
      const claims = tokens.claims()!;
      if (configuration.serverMetadata().userinfo_endpoint === undefined) return claims;
      // Many providers keep the name and the groups out of the ID token.
      const details = await client
        .fetchUserInfo(configuration, tokens.access_token, claims.sub)
        .catch((error: unknown) => {
          // An access token that is meant for an API is refused here. The ID token then has it all.
          if (!(error instanceof client.WWWAuthenticateChallengeError)) throw error;
        });
      return { ...details, ...claims };
    } catch (error) {
      throw loginError(error);
    }
  }

  /** Asks the provider only when somebody needs it, so that the server runs while it is down. */
  #discover() {
    return (this.#discovery ??= discover(this.#settings).catch((error: unknown) => {
      this.#discovery = undefined;
      throw unavailable(error);
    }));
  }
}

async function discover({ issuer, clientId = 'tapwell', clientSecret }: OidcSettings) {
  const url = new URL(issuer);
  const authenticate: client.ClientAuth = (server, ...rest) => {
    if (clientSecret === undefined) return client.None()(server, ...rest);
    // Providers disagree on how a secret is encoded in Basic, so prefer the form if it is offered.
    const byPost = server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    (byPost ? client.ClientSecretPost : client.ClientSecretBasic)(clientSecret)(server, ...rest);
  };
  const configuration = await client.discovery(url, clientId, undefined, authenticate, {
    timeout: TIMEOUT_SECONDS,
    // The settings allow plain HTTP only for a provider on loopback.
    execute: url.protocol === 'http:' ? [client.allowInsecureRequests] : [],
  });
  const metadata = configuration.serverMetadata();
  const keys = createRemoteJWKSet(new URL(metadata.jwks_uri ?? ''), {
    timeoutDuration: TIMEOUT_SECONDS * 1000,
  });
  const findKey = (...token: Parameters<typeof keys>) =>
    keys(...token).catch((error: unknown) => {
      const isTokensFault =
        error instanceof errors.JWKSNoMatchingKey ||
        error instanceof errors.JWKSMultipleMatchingKeys;
      throw isTokensFault ? error : unavailable(error);
    });
  return { configuration, issuer: metadata.issuer, findKey };
}

/** Reads a token without checking it, so that a token of no concern to the provider costs no request. */
function namesIssuer(token: string, issuer: string): boolean {
  try {
    return new URL(decodeJwt(token).iss ?? '').href === new URL(issuer).href;
  } catch {
    return false;
  }
}

/** The libraries' errors may hold tokens, so ours keep only a message and have no cause. */
function loginError(error: unknown): TapwellError {
  if (
    error instanceof client.ResponseBodyError ||
    error instanceof client.AuthorizationResponseError
  ) {
    return new TapwellError('forbidden', `The login provider refused the login: ${error.error}.`);
  }
  const isUnreachable = error instanceof TypeError || /timed out/.test(messageOf(error));
  if (isUnreachable) return unavailable(error);
  return new TapwellError('forbidden', `The login cannot be completed: ${reasonOf(error)}.`);
}

function unavailable(error: unknown): TapwellError {
  return new TapwellError('upstream-failed', `Cannot use the login provider: ${reasonOf(error)}.`, {
    hint: 'Try again later.',
  });
}

/** `fetch` and `openid-client` put the telling message into the error's cause. */
function reasonOf(error: unknown): string {
  return messageOf(error instanceof Error && error.cause instanceof Error ? error.cause : error);
}
