import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from '@playwright/test';
import Provider from 'oidc-provider';
import { fixture } from '../support/samples';
import { startServer } from '../support/server';

const CLIENT = { clientId: 'hopwatch', clientSecret: 'a-client-secret' };
const GROUPS = { oncall: ['sre'], analyst: ['product'], stranger: [] };

let server, providerServer, alertLink;

/** A real OpenID provider, with a login form of our own: the library's loads a font from the network. */
function providerListener(issuer, redirectUri) {
  const provider = new Provider(issuer, {
    clients: [{ client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret, redirect_uris: [redirectUri] }],
    claims: { email: ['email', 'email_verified'], profile: ['groups'] },
    cookies: { keys: ['a-cookie-key'] },
    features: { devInteractions: { enabled: false } },
    findAccount: (_, id) => ({
      accountId: id,
      claims: () => ({ sub: id, email: `${id}@shop.example`, groups: GROUPS[id] }),
    }),
  });
  const protocol = provider.callback();
  return async (request, response) => {
    if (!request.url.startsWith('/interaction/')) return protocol(request, response);
    if (request.method === 'GET') {
      return response.setHeader('content-type', 'text/html').end('<form method="post"><input name="login"></form>');
    }
    const accountId = new URLSearchParams(await text(request)).get('login');
    const grant = new provider.Grant({ accountId, clientId: CLIENT.clientId });
    grant.addOIDCScope('openid email profile');
    await provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  };
}

test.beforeAll(async () => {
  providerServer = createServer().listen(0, '127.0.0.1');
  await once(providerServer, 'listening');
  const issuer = `http://127.0.0.1:${providerServer.address().port}`;
  const oidc = { issuer, ...CLIENT, editors: ['sre'], viewers: ['product'] };
  server = await startServer({ config: { access: { password: 'the-password', oidc } } });
  providerServer.on('request', providerListener(issuer, `${server.url}/auth/callback`));

  const trace = readFileSync(fixture('injected-faults/deep-slow-query.traced.otlp.json'), 'utf8');
  await server.sendTraces(trace);
  const { traceId, spanId } = JSON.parse(trace).resourceSpans[0].scopeSpans[0].spans[0];
  alertLink = `${server.url}/traces/${traceId}?span=${spanId}`;
});

test.afterAll(async () => {
  providerServer.close().closeAllConnections();
  await server?.stop();
});

async function submit(field, value) {
  await field.fill(value);
  await field.press('Enter');
}

async function signInAs(page, account) {
  await page.goto(alertLink);
  await page.getByRole('link', { name: 'Continue with single sign-on' }).click();
  await submit(page.locator('[name=login]'), account);
}

test("a password leads to the alert's link, even after a wrong one, and signing out closes it again", async ({
  page,
}) => {
  const violations = [];
  page.on('console', (message) => /Content Security Policy/i.test(message.text()) && violations.push(message.text()));
  await page.goto(alertLink);
  await submit(page.getByLabel('Password'), 'a guess');
  await expect(page.getByText('That password is not right.')).toBeVisible();
  await submit(page.getByLabel('Password'), 'the-password');
  await expect(page.getByTestId('headline')).toContainText('postgres.test', { timeout: 90_000 });
  expect(page.url()).toBe(alertLink);

  await page.getByRole('button', { name: 'Sign out' }).click();
  await expect(page).toHaveURL(/\/sign-in/);
  await page.goto(alertLink);
  await expect(page.getByRole('heading', { name: 'Sign in' })).toBeVisible();
  expect(violations).toEqual([]);
});

// The route has no POST, so 405 shows that the guard let the request through.
for (const [account, role, statusOfChange] of [
  ['oncall', 'editor', 405],
  ['analyst', 'viewer', 403],
]) {
  test(`OIDC leads to the alert's link as ${role}`, async ({ page }) => {
    await signInAs(page, account);
    await expect(page.getByTitle(`${account}@shop.example (${role})`)).toBeVisible({ timeout: 90_000 });
    expect(page.url()).toBe(alertLink);
    expect((await page.request.post(`${server.url}/api/v1/status`)).status()).toBe(statusOfChange);
  });
}

test('OIDC turns away someone on neither list, and an answer that this browser did not ask for', async ({ page }) => {
  await signInAs(page, 'stranger');
  await expect(page.getByText('neither a viewer nor an editor')).toBeVisible();
  await page.goto(`${server.url}/auth/callback?code=1&state=2`);
  await expect(page.getByText('began in another browser')).toBeVisible();
  expect((await page.request.get(`${server.url}/api/v1/status`)).status()).toBe(401);
});
