import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { globSync } from 'tinyglobby';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { otlpSpan, tracesRequest, TRANSPORTS } from '../support/otlp';
import { ROOT } from '../support/samples';
import { startServer, tempDir } from '../support/server';

const access = {
  ...{ password: 'editor-password', viewerPassword: 'viewer-password' },
  ...{ ingestTokens: ['ingest-token'], readTokens: ['read-token'], allowedHosts: ['hopwatch.example'] },
};
const READER = { authorization: 'Bearer read-token' };

/** Every page and route, from the files that define them, so that a new one is tested without being named here. */
const ROUTES = globSync('**/{page.tsx,route.ts}', { cwd: join(ROOT, 'app') }).map((file) => {
  const pattern = `/${file}`.replace(/\/\([^/]+\)/g, '').replace(/\/[^/]+$/, '') || '/';
  return { pattern, path: pattern.replace(/\[[^/]+\]/g, 'x') };
});

const folder = tempDir();
let server, certificate;

beforeAll(async () => {
  const tls = { certFile: join(folder, 'cert.pem'), keyFile: join(folder, 'key.pem') };
  const selfSigned = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  execFileSync('openssl', [...selfSigned.split(' '), '-keyout', tls.keyFile, '-out', tls.certFile], {
    stdio: 'ignore',
  });
  certificate = readFileSync(tls.certFile);
  server = await startServer({ config: { access, tls } });
});
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

async function ask(method, path, headers = {}, body = '', base = server.url) {
  const asking = request(base, { method, path, headers, ca: certificate, servername: 'localhost' });
  const [response] = await once(asking.end(body), 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

const signIn = (password, next = '/') =>
  ask('POST', '/auth/password', {}, String(new URLSearchParams({ password, next })));
const sessionOf = async (password) => ({ cookie: (await signIn(password)).headers['set-cookie'][0].split(';')[0] });

describe('with no credentials', () => {
  it('every page and route is closed, but for the sign-in page', async () => {
    expect(ROUTES.map(({ path }) => path)).toEqual(expect.arrayContaining(['/', '/traces/x', '/api/v1/summary']));
    for (const path of [...ROUTES.map((route) => route.path), '/metrics', '/not-built-yet']) {
      for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) expect((await ask(method, path)).status, path).toBe(401);
      const { status, headers } = await ask('GET', path);
      if (path === '/sign-in') expect(status).toBe(200);
      else if (/^\/(api|metrics)/.test(path)) expect(status, path).toBe(401);
      else expect([status, headers.location]).toEqual([303, `/sign-in?next=${encodeURIComponent(path)}`]);
    }
  });

  it('the health checks are open', async () => {
    for (const path of ['/healthz', '/readyz']) expect((await ask('GET', path)).status).toBe(200);
  });

  it.each([
    '/_next/static/../../status',
    '/_next/static/%2e%2e/%2e%2e/status',
    '/_next/static/..%2f..%2fstatus',
    '/sign-in/../status',
    '//status',
  ])('the path %s does not pass for an open one', async (path) =>
    expect((await ask('GET', path)).headers.location).toMatch(/^\/sign-in\?/),
  );

  it('a request cannot say who it is', async () => {
    const claim = { 'x-hopwatch-identity': 'editor me' };
    expect((await ask('GET', '/api/v1/status', claim)).status).toBe(401);
    expect((await ask('GET', '/sign-in', claim)).body).toContain('type="password"');
  });
});

describe('tokens', () => {
  it('a read token reads the API and the metrics, and does nothing else', async () => {
    for (const path of ['/api/v1/status', '/metrics']) expect((await ask('GET', path, READER)).status).toBe(200);
    expect((await ask('GET', '/status', READER)).status).toBe(303);
    expect((await ask('POST', '/api/v1/status', READER)).status).toBe(403);
    expect((await ask('POST', '/v1/gateway-logs', READER, '', server.otlpHttpUrl)).status).toBe(401);
  });

  it('an ingest token sends data over TLS, and reads nothing', async () => {
    const sender = { authorization: 'Bearer ingest-token' };
    expect((await ask('POST', '/v1/gateway-logs', sender, '', server.otlpHttpUrl)).status).toBe(200);
    const secure = { otlpGrpcAddress: server.otlpGrpcAddress.replace('127.0.0.1', 'localhost'), certificate };
    expect(await TRANSPORTS.grpc(secure, 'traces', tracesRequest([otlpSpan()]), sender)).toEqual({ status: 200 });
    expect(await TRANSPORTS.grpc(secure, 'traces', {}, READER)).toMatchObject({ status: 401 });
    expect((await ask('GET', '/api/v1/status', sender)).status).toBe(401);
  });

  it('the OpenAPI document lists every API route', async () => {
    const { paths } = JSON.parse((await ask('GET', '/api/v1/openapi.json', READER)).body);
    const expected = ROUTES.map(({ pattern }) => pattern.replace(/\[(\w+)\]/g, '{$1}'));
    expect(Object.keys(paths).sort()).toEqual(expected.filter((path) => path.startsWith('/api/v1/')).sort());
    expect(paths['/api/v1/summary'].get).toMatchObject({
      parameters: expect.arrayContaining([expect.objectContaining({ name: 'from', in: 'query', required: false })]),
      responses: {
        200: { content: { 'application/json': { schema: { required: expect.arrayContaining(['p99Ms']) } } } },
      },
    });
  });
});

describe('people', () => {
  it('get a secure cookie, and go on to their link', async () => {
    const { status, headers } = await signIn(access.password, '/traces/abc?span=1');
    expect([status, headers.location]).toEqual([303, '/traces/abc?span=1']);
    expect(headers['set-cookie'][0]).toMatch(
      /^__Host-hopwatch_session=[^;]+; Path=\/; Max-Age=43200; HttpOnly; SameSite=Lax; Secure$/,
    );
  });

  it('change nothing as a viewer, on any route, nor by editing the cookie', async () => {
    const viewer = await sessionOf(access.viewerPassword);
    expect((await ask('GET', '/api/v1/status', viewer)).status).toBe(200);
    for (const { path } of ROUTES) expect((await ask('POST', path, viewer)).status, path).toBe(403);

    const editor = await sessionOf(access.password);
    const spliced = { cookie: `${editor.cookie.split('.')[0]}.${viewer.cookie.split('.')[1]}` };
    expect((await ask('GET', '/api/v1/status', spliced)).status).toBe(401);
  });

  it('pass as an editor, unless another site made the request', async () => {
    const editor = await sessionOf(access.password);
    const post = async (headers) => (await ask('POST', '/api/v1/status', { ...editor, ...headers })).status;
    // This route has no POST, so 405 shows that the guard let it through.
    expect(await post({ origin: server.url })).toBe(405);
    for (const origin of ['https://other.example', 'null']) expect(await post({ origin })).toBe(403);
  });

  it('are served only under known host names, with a CSP whose nonce every script has', async () => {
    expect((await ask('GET', '/sign-in', { host: 'other.example' })).status).toBe(403);
    const { headers, body } = await ask('GET', '/sign-in', { host: 'hopwatch.example' });
    const [, nonce] = /script-src 'self' 'nonce-([^']+)'/.exec(headers['content-security-policy']);
    expect(headers['content-security-policy']).toContain("frame-ancestors 'none'");
    const inlineScripts = body.match(/<script(?![^>]* src=)[^>]*>/g);
    expect(inlineScripts.filter((tag) => !tag.includes(nonce))).toEqual([]);
  });

  it('must wait after five wrong passwords, and no secret is logged', async () => {
    for (let i = 0; i < 5; i++) expect((await signIn('wrong-password')).headers.location).toContain('problem=password');
    const { status, headers } = await signIn(access.password);
    expect([status, headers['set-cookie'], Number(headers['retry-after']) > 0]).toEqual([429, undefined, true]);
    expect(server.output()).not.toMatch(/(wrong|editor|viewer)-password|(ingest|read)-token/);
  });
});
