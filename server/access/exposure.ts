import { isIP } from 'node:net';
import type { Config } from '../config/schema';
import type { AccessConfig } from './config';

export const isLoopback = (host: string): boolean =>
  host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));

export const protectsPages = ({ password, viewerPassword, oidc, readTokens }: AccessConfig): boolean =>
  Boolean(password || viewerPassword || oidc || readTokens.length);

/** Loopback needs no login. Any other address does, unless the operator says otherwise. */
export const needsAuthentication = ({ host, access }: Config): boolean =>
  !isLoopback(host) && !access.allowUnauthenticated;

export function refuseOpenExposure(config: Config): void {
  if (!needsAuthentication(config)) return;
  const { roles, access } = config;
  const missing = [
    roles.includes('web') && !protectsPages(access) && 'HOPWATCH_PASSWORD (or access.oidc)',
    roles.includes('collector') && access.ingestTokens.length === 0 && 'HOPWATCH_INGEST_TOKENS',
  ].filter(Boolean);
  if (missing.length === 0) return;
  throw new Error(
    `Refusing to listen on ${config.host} without authentication. Set ${missing.join(' and ')}, or pass --allow-unauthenticated.`,
  );
}
