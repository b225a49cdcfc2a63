import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { InputTraces } from '@/collector/files/large/input-traces';
import { matchInWindows } from '@/collector/files/large/match-in-windows';
import { SpilledRequests } from '@/collector/files/large/spilled-requests';
import { readFiles } from '@/collector/files/read-files';
import { RowFile } from '@/collector/files/spill/row-file';
import { RowGroups } from '@/collector/files/spill/row-groups';
import { SortedSpill } from '@/collector/files/spill/sorted-spill';
import { TempFile } from '@/collector/files/spill/temp-file';
import { sumBy } from '@/lib/collections';
import { diagnoseRequests } from '@/lib/diagnosis/diagnose';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { TrafficTally } from '@/lib/incidents/traffic-tally';
import { diagnoseFiles } from '@/server/commands/diagnose/diagnose-files';
import { ProgressBar } from '@/server/commands/progress-bar';
import { fixture } from '../support/samples';
import { seededRandom } from '../support/seeded-random';
import { mixedLogs } from './mixed-logs';

const folder = mkdtempSync(join(tmpdir(), 'hopwatch-large-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** In an order that depends on the seed. */
function filesOf(seed, requests) {
  const [random, own] = [seededRandom(seed), mkdtempSync(join(folder, 'logs-'))];
  return Object.entries(mixedLogs(seed, requests))
    .map(([name, text]) => (writeFileSync(join(own, name), text), { path: join(own, name), at: random.between(0, 1) }))
    .sort((a, b) => a.at - b.at)
    .map(({ path }) => path);
}

async function outputOf(files, options) {
  let output = '';
  vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((output += text)));
  await diagnoseFiles(files, options).finally(() => vi.restoreAllMocks());
  return output;
}

const verdictsOf = (traces) =>
  traces
    .flatMap((trace) => diagnoseRequests(trace).map(({ verdict }) => JSON.stringify([verdict, weightOf(trace)])))
    .sort();
const weightOf = ({ spans }) => spans.reduce((sum, { weight }) => sum + weight, 0);

const SMALL_WINDOWS = { mostGroups: 48, mostRequests: 60, fewestGroups: 24 };

test.each([
  [1, undefined],
  [2, SMALL_WINDOWS],
  [3, SMALL_WINDOWS],
])('logs on disk give the verdicts that they give in memory: seed %i, limits %j', async (seed, limits) => {
  // Without durations, Apache's error lines compete for five minutes, which is more than so small a window holds.
  const files = filesOf(seed, 1200).filter((path) => !limits || !path.includes('www'));
  const whole = await readFiles(files);
  const expected = verdictsOf(groupByTrace(whole.telemetry));
  const holder = new SpilledRequests();
  const { telemetry } = await readFiles(files, { holder });
  matchInWindows(holder, limits);
  let counted = 0;
  const traces = [...new InputTraces(holder, telemetry).drain({ onUneventful: () => counted++ })];
  const found = verdictsOf(traces.map((trace) => trace.telemetry));

  const isOk = (verdict) => verdict.includes('"outcome":"ok"');
  expect(whole.report.rejected).toBe(0);
  expect(found.filter((verdict) => !isOk(verdict))).toEqual(expected.filter((verdict) => !isOk(verdict)));
  expect(found.length + counted).toBe(expected.length);
  expect(counted).toBeGreaterThan(300);
});

// The file was written by the command when it still held everything in memory.
test('the incidents, their reasons and the examples are those of a run in memory', async () => {
  await expect(await outputOf(filesOf(4, 2500), {})).toMatchFileSnapshot(fixture('mixed-logs', 'diagnosed.txt'));
});

test('--json is in order of time, and only counting the ok requests loses none that is not', async () => {
  const files = filesOf(5, 600);
  const [failed, all] = [await outputOf(files, { json: true }), await outputOf(files, { json: true, all: true })];
  const verdicts = all.trimEnd().split('\n');
  const times = verdicts.map((line) => JSON.parse(line).request.startTime);
  expect(times).toEqual(times.toSorted());
  expect(failed.trimEnd().split('\n')).toEqual(verdicts.filter((line) => JSON.parse(line).outcome !== 'ok'));
});

test('rows come back as they were written, by range and by offset, from disk and from memory', () => {
  const random = seededRandom(6);
  const rows = new RowFile({
    write: ([number, text, name], row) => (row.number(number), row.text(text), row.name(name)),
    read: (row) => [row.number(), row.text(), row.name()],
  });
  const numbers = [undefined, null, 0, 127, 2 ** 30, 0.001, 60.0015, -120, 1.7e15];
  const texts = [undefined, '', 'é€😀', 'Ā', 'x'.repeat(48), 'y'.repeat(600)];
  const items = Array.from({ length: 25_000 }, (_, i) => [random.pick(numbers), random.pick(texts), `name ${i}`]);
  items[7][1] = 'z'.repeat(2_000_000);
  const offsets = items.map((item, i) => rows.append(item, i * 1000));

  expect(JSON.stringify([...rows.scan()].map(({ item }) => item))).toBe(JSON.stringify(items));
  for (const i of [0, 7, 8, 12_345, 24_999]) expect(rows.at(offsets[i])).toEqual(items[i]);
  const near = [...rows.scan({ range: { fromMs: 500_000, toMs: 510_000 } })].map(({ index }) => index);
  expect(near).toEqual(expect.arrayContaining([500, 505, 510]));
  expect(near.length).toBeLessThan(20);
});

test('sorting and grouping on disk agree with those in memory', () => {
  const random = seededRandom(7);
  const items = Array.from({ length: 100_000 }, (_, i) => [random.whole(0, 60_000), i]);
  const [sorted, groups] = [new SortedSpill((a, b) => a[0] - b[0]), new RowGroups()];
  for (const item of items) sorted.add(item);
  for (const [key, i] of items) groups.add(`key ${key}`, i, i);

  const inMemory = items.toSorted((a, b) => a[0] - b[0]);
  expect(JSON.stringify([...sorted.drain()])).toBe(JSON.stringify(inMemory));
  const groupOf = new Map(
    [...groups.drain(() => true)].flatMap(({ hash, rows }) => rows.map(({ index }) => [index, hash])),
  );
  const keyed = new Set(items.map(([key, i]) => `${key} ${groupOf.get(i)}`));
  expect([groupOf.size, keyed.size]).toEqual([items.length, new Set(items.map(([key]) => key)).size]);
});

test('a temporary file has no name, and a folder that cannot take it is named', () => {
  const own = mkdtempSync(join(folder, 'tmp-'));
  vi.stubEnv('TMPDIR', own);
  const file = new TempFile();
  file.append(Buffer.alloc(3_000_000, 'a'));
  expect([readdirSync(own), file.read(2_999_998, Buffer.alloc(2)).toString()]).toEqual([[], 'aa']);
  file.close();
  vi.stubEnv('TMPDIR', join(own, 'missing'));
  expect(() => new TempFile().append(Buffer.alloc(3_000_000))).toThrow(
    /temporary file in .*missing \(ENOENT\)\. Set TMPDIR/,
  );
});

test('an address with routes without number keeps the shares that its calls had', () => {
  const tally = new TrafficTally();
  const call = { service: 'nginx', kind: 'client', parentSpanId: '1', peer: '10.0.0.1:80', startUs: 0, durationUs: 1 };
  for (let i = 0; i < 40_000; i++) tally.addSpan({ ...call, route: i % 4 ? `/blog/post-${i}` : '/graphql' });
  const calls = tally.routeCalls();
  expect(calls.length).toBe(5_000);
  expect(calls.find(({ route }) => route === '/graphql').calls / sumBy(calls, (one) => one.calls)).toBeCloseTo(0.25);
});

test('a terminal gets a progress bar that is cleared again, and a pipe gets none', () => {
  vi.useFakeTimers();
  const drawnOn = (isTTY) => {
    const write = vi.fn();
    vi.spyOn(process, 'stderr', 'get').mockReturnValue({ isTTY, write });
    const bar = ProgressBar.ofReading(4_000_000);
    bar.update(1000);
    vi.advanceTimersByTime(2000);
    bar.update(1_000_000);
    bar.clear();
    return write.mock.calls.flat();
  };
  const [onTerminal, onPipe] = [drawnOn(true), drawnOn(false)];
  vi.useRealTimers();
  expect(onTerminal).toEqual([expect.stringMatching(/Reading \[#{6}-{18}\] 25% .* of .*, 6\.0 s left$/), '\r\u001b[K']);
  expect(onPipe).toEqual([]);
});
