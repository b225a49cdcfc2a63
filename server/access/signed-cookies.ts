import { createHmac, randomBytes, scryptSync } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import type { AccessConfig } from './config';
import { isSameSecret } from './secrets';

function storedSecret(dataDir: string): string {
  const file = join(dataDir, 'session-secret');
  if (!existsSync(file)) {
    mkdirSync(dataDir, { recursive: true });
    writeFileSync(file, randomBytes(32).toString('hex'), { mode: 0o600 });
  }
  return readFileSync(file, 'utf8');
}

/** Depends on who may sign in, so that a changed password or list ends every session. */
export function cookieKey({ sessionSecret, password, viewerPassword, oidc }: AccessConfig, dataDir: string): Buffer {
  return scryptSync(JSON.stringify([password, viewerPassword, oidc]), sessionSecret ?? storedSecret(dataDir), 32);
}

/** A cookie that holds its own value and expiry, so that any web process can read it. */
export class SignedCookie<Value> {
  private readonly name: string;

  constructor(
    name: string,
    private readonly key: Buffer,
    private readonly secure: boolean,
    private readonly lifetimeMs: number,
  ) {
    // The prefix keeps a sibling domain from planting one.
    this.name = secure ? `__Host-${name}` : name;
  }

  read(request: IncomingMessage): Value | null {
    const cookie = request.headers.cookie?.split(/; */).find((pair) => pair.startsWith(`${this.name}=`));
    const [payload = '', signature = ''] = cookie?.slice(this.name.length + 1).split('.') ?? [];
    if (!isSameSecret(signature, this.sign(payload))) return null;
    const { value, expiresMs } = JSON.parse(Buffer.from(payload, 'base64url').toString());
    return Date.now() < expiresMs ? value : null;
  }

  write(response: ServerResponse, value: Value): void {
    const content = JSON.stringify({ value, expiresMs: Date.now() + this.lifetimeMs });
    const payload = Buffer.from(content).toString('base64url');
    this.set(response, `${payload}.${this.sign(payload)}`, Math.ceil(this.lifetimeMs / 1000));
  }

  clear(response: ServerResponse): void {
    this.set(response, '', 0);
  }

  private sign(payload: string): string {
    return createHmac('sha256', this.key).update(`${this.name}=${payload}`).digest('base64url');
  }

  private set(response: ServerResponse, text: string, seconds: number): void {
    // Lax, not Strict: a link in an alert comes from another site and must arrive signed in.
    const flags = `Path=/; Max-Age=${seconds}; HttpOnly; SameSite=Lax${this.secure ? '; Secure' : ''}`;
    response.appendHeader('set-cookie', `${this.name}=${text}; ${flags}`);
  }
}
