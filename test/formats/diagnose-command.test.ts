import { expect, test } from 'vitest';
import { fixture } from '../support/samples';
import { runCli } from '../support/server';
import { fixtureText, linesOf } from './reading';

const NGINX = ['nginx-timed.log', 'nginx-error.log'].map((name) => fixture('gateway-timeouts', name));

test('--json prints a verdict for each request that is not ok, and says which zone it assumed', async () => {
  const { code, stdout, stderr } = await runCli(['diagnose', '--json', ...NGINX]);
  expect(
    linesOf(stdout)
      .map((line) => JSON.parse(line).outcome)
      .sort()
      .join(' '),
  ).toBe('abandoned degraded error error error timeout timeout timeout timeout');
  expect([code, stderr]).toEqual([0, expect.stringContaining('assumed UTC')]);
  expect(stdout).not.toContain('s3cr3t');
});

test('--all adds the others; - is standard input; unreadable lines are shown', async () => {
  const { code, stdout, stderr } = await runCli(['diagnose', '--json', '--all', '-'], {
    input: `${fixtureText('gateway-timeouts/nginx-json.log')}nonsense\n`,
  });
  expect([code, linesOf(stdout).length]).toEqual([0, 10]);
  expect(stderr).toMatch(/1 line could not be read:\n.*line 11.*nonsense/);
});

test('a duration that is not a number is reported, and its request still counts', async () => {
  const rows = ['n/a', '0.5', '-', 'slow'].map((took, i) => `2026-03-04T10:00:0${i}Z,504,/cart,${took}\n`);
  const { stdout, stderr } = await runCli(['diagnose', '-'], {
    input: `time,status,path,request_time\n${rows.join('')}`,
  });
  expect(stdout).toMatch(/^4 requests: 4 timed out\./);
  expect(stderr).toBe(
    'The duration is not a number in 2 records, so it counts as unknown. The first is at standard input, line 2.\n',
  );
});

test('the text form draws the culprit in a waterfall', async () => {
  const { stdout } = await runCli([
    'diagnose',
    ...['access.log', 'otlp.json'].map((ending) => fixture(`injected-faults/deep-slow-query.nginx.${ending}`)),
  ]);
  expect(stdout).toMatch(/^1 request: 1 timed out\./);
  expect(stdout).toMatch(/→ postgres\.test SELECT shop +·*█+.*◀ culprit/);
});

test('the totals count the requests that went well', async () => {
  expect((await runCli(['diagnose', ...NGINX])).stdout).toMatch(
    /^10 requests: 4 timed out, 3 failed, 1 abandoned by the client, 1 degraded\./,
  );
});

test.each([
  [1, ['-'], /Nothing could be read in standard input/],
  [1, ['missing.log'], /missing\.log: there is no such file/],
  [2, ['--timezone', 'Mars/Base', '-'], /Unknown time zone/],
])('exits with %i for %j', async (expected, args, message) => {
  const { code, stdout, stderr } = await runCli(['diagnose', ...args], { input: 'nonsense\n' });
  expect([code, stdout, stderr]).toEqual([expected, '', expect.stringMatching(message)]);
});
