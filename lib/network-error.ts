/**
 * The code of a failed connection, such as `ECONNREFUSED`; empty if it has none. Unlike the error's message, it cannot
 * hold an address or a secret, so it may be shown.
 */
export function networkErrorCode(error: unknown): string {
  const { code, cause } = error as { code?: unknown; cause?: { code?: unknown } };
  const text = String(cause?.code ?? code);
  return /^[A-Z_]{3,50}$/.test(text) ? text : '';
}
