import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import type { Config } from '../config/schema';
import { IS_BUILT } from '../installation';
import { isLoopback } from './exposure';

const urlOf = (text: string): URL | null => (URL.canParse(text) ? new URL(text) : null);

/** Stops DNS rebinding, in which another site points its own name at this server. An address cannot be rebound. */
export function isKnownHost({ headers }: IncomingMessage, { host, publicUrl, access }: Config): boolean {
  const named = [...access.allowedHosts, ...(publicUrl ? [new URL(publicUrl).hostname] : [])];
  // Beyond loopback with no name configured, there is nothing to compare with.
  if (named.length === 0 && !isLoopback(host)) return true;
  const asked = urlOf(`http://${headers.host ?? ''}`)?.hostname ?? '';
  if (isIP(asked.replace(/^\[|\]$/g, '')) || /(^|\.)localhost$/.test(asked)) return true;
  return named.some((name) => name.toLowerCase() === asked);
}

/** Whether a page of another site made this request. A script sends neither header. */
export function isCrossSite({ headers }: IncomingMessage, publicUrl: string): boolean {
  if (headers.origin === undefined) return headers['sec-fetch-site'] === 'cross-site';
  const origin = urlOf(headers.origin);
  return !origin || (origin.host !== headers.host && origin.origin !== new URL(publicUrl).origin);
}

export function setSecurityHeaders(request: IncomingMessage, response: ServerResponse, publicUrl: string): void {
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${randomBytes(16).toString('base64')}'${IS_BUILT ? '' : " 'unsafe-eval'"}`,
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data: blob:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join('; ');
  // Next.js takes the nonce for its own scripts from the request.
  request.headers['content-security-policy'] = policy;
  response.setHeader('content-security-policy', policy);
  response.setHeader('x-content-type-options', 'nosniff');
  response.setHeader('referrer-policy', 'same-origin');
  if (publicUrl.startsWith('https:')) response.setHeader('strict-transport-security', 'max-age=15552000');
}
