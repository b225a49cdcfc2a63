import { createHash, timingSafeEqual } from 'node:crypto';

const digestOf = (text: string) => createHash('sha256').update(text).digest();

/** Takes the same time wherever the two differ. */
export const isSameSecret = (given: string, secret: string | undefined): boolean =>
  secret !== undefined && timingSafeEqual(digestOf(given), digestOf(secret));

export function hasBearerToken(authorization: string | undefined, tokens: readonly string[]): boolean {
  const given = /^bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
  return given !== undefined && tokens.some((token) => isSameSecret(given, token));
}
