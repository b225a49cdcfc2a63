import * as client from 'openid-client';
import type { Identity } from '@/lib/identity';
import type { OidcConfig } from './config';
import { isLoopback } from './exposure';

/** What must be remembered between leaving for the provider and coming back. */
export interface OidcChecks {
  expectedState: string;
  expectedNonce: string;
  pkceCodeVerifier: string;
}

const PROVIDER_TIMEOUT_SECONDS = 10;

/** Null for someone who is on neither list. */
export function identityOfClaims(claims: Record<string, unknown>, config: OidcConfig): Identity | null {
  const groups = [claims[config.groupsClaim]].flat();
  const email = claims.email_verified === true && typeof claims.email === 'string' ? claims.email.toLowerCase() : '';
  const matches = (entry: string) => {
    if (entry === '*' || groups.includes(entry)) return true;
    return entry.startsWith('*@') ? email.endsWith(entry.slice(1).toLowerCase()) : email === entry.toLowerCase();
  };
  const name = String(claims.email ?? claims.preferred_username ?? claims.name ?? claims.sub);
  if (config.editors.some(matches)) return { name, role: 'editor' };
  return config.viewers.some(matches) ? { name, role: 'viewer' } : null;
}

/** The authorization code flow, with PKCE. */
export function createOidc(config: OidcConfig, redirectUri: string) {
  const issuer = new URL(config.issuer);
  let discovered: client.Configuration | undefined;

  // Looked up at the first sign-in, so that Hopwatch starts while its provider is down.
  async function provider(): Promise<client.Configuration> {
    if (discovered) return discovered;
    const execute = isLoopback(issuer.hostname) ? [client.allowInsecureRequests] : [];
    const authenticate: client.ClientAuth = (server, ...rest) => {
      const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
      (takesBasic ? client.ClientSecretBasic : client.ClientSecretPost)(config.clientSecret)(server, ...rest);
    };
    const options = { execute, timeout: PROVIDER_TIMEOUT_SECONDS };
    return (discovered = await client.discovery(issuer, config.clientId, undefined, authenticate, options));
  }

  return {
    async begin(): Promise<{ url: string; checks: OidcChecks }> {
      const checks = {
        expectedState: client.randomState(),
        expectedNonce: client.randomNonce(),
        pkceCodeVerifier: client.randomPKCECodeVerifier(),
      };
      const url = client.buildAuthorizationUrl(await provider(), {
        redirect_uri: redirectUri,
        scope: config.scopes.join(' '),
        state: checks.expectedState,
        nonce: checks.expectedNonce,
        code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
        code_challenge_method: 'S256',
      });
      return { url: url.href, checks };
    },

    async finish(query: URLSearchParams, checks: OidcChecks): Promise<Identity | null> {
      const server = await provider();
      const tokens = await client.authorizationCodeGrant(server, new URL(`${redirectUri}?${query}`), checks);
      const claims = tokens.claims()!;
      // Providers differ in which of the two holds the address and the groups.
      const needsUserInfo = !(claims.email && claims[config.groupsClaim]) && server.serverMetadata().userinfo_endpoint;
      const userInfo = needsUserInfo ? await client.fetchUserInfo(server, tokens.access_token, claims.sub) : {};
      return identityOfClaims({ ...claims, ...userInfo }, config);
    },
  };
}
