import { appendFileSync, copyFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { followFiles } from '@/collector/sources/follow/follow';
import { FollowedFiles } from '@/collector/sources/follow/followed-files';
import { StorageError } from '@/db/engine/errors';
import { tempDir } from '../support/server';
import { useSources } from './harness';
import { accessLine, errorLine, PATIENTLY, text } from './lines';

const { newSources, requests, figures, listed } = useSources();

let dir;
const at = (name) => join(dir, name);
const lines = (...names) => text(names.map((name) => accessLine({ path: `/${name}` })));
const append = (name, content) => appendFileSync(at(name), content);
beforeEach(() => void (dir = tempDir()));
afterEach(() => rmSync(dir, { recursive: true }));

describe.each(['access.log', 'access.log*'])('following %s', (pattern) => {
  let files, seen;
  const open = (start = 'beginning') => new FollowedFiles({ paths: [at(pattern)], start });
  /** The paths of the distinct requests so far. */
  async function look() {
    const release = async (reader) => reader.flush().spans.forEach((span) => seen.set(span.spanId, span.path.slice(1)));
    while (await files.read(release));
    return [...seen.values()].sort().join(' ');
  }
  async function whileStopped(change) {
    const { positions } = files;
    await files.close();
    change();
    return (files = open()).resume(positions);
  }
  const rotate = {
    rename() {
      renameSync(at('access.log'), at('access.log.1'));
      append('access.log', '');
    },
    copytruncate() {
      copyFileSync(at('access.log'), at('access.log.1'));
      writeFileSync(at('access.log'), '');
    },
  };
  beforeEach(async () => {
    [files, seen] = [open(), new Map()];
    append('access.log', lines('a'));
    expect(await look()).toBe('a');
  });
  afterEach(() => files.close());

  it('waits for the end of a line', async () => {
    append('access.log', lines('b').slice(0, 70));
    expect(await look()).toBe('a');
    await whileStopped(() => append('access.log', lines('b').slice(70)));
    expect(await look()).toBe('a b');
  });

  it.each(['rename', 'copytruncate'])('loses nothing to rotation by %s, running or stopped', async (how) => {
    const change = (before, after) => () => {
      append('access.log', lines(before));
      rotate[how]();
      append('access.log', lines(after, after, after));
    };
    change('b', 'c')();
    expect(await look()).toBe('a b c c c');
    await whileStopped(change('d', 'e'));
    expect(await look()).toBe('a b c c c d e e e');
  });

  it('reads on in a renamed file, and counts identical lines on both sides of the rotation', async () => {
    rotate.rename();
    await look();
    append('access.log.1', lines('b'));
    append('access.log', lines('a'));
    expect(await look()).toBe('a a b');
  });

  it('counts identical lines on both sides of a restart', async () => {
    await whileStopped(() => append('access.log', lines('a', 'a')));
    expect(await look()).toBe('a a a');
  });

  it('starts again after a truncation, also behind the zeros of a writer that does not append', async () => {
    writeFileSync(at('access.log'), lines('b'));
    expect(await look()).toBe('a b');
    writeFileSync(at('access.log'), '\0'.repeat(3_000_000) + lines('c'));
    expect(await look()).toBe('a b c');
  });

  it('goes on in a longer copy that takes the place of the file', async () => {
    append('copy', lines('a', 'b'));
    renameSync(at('copy'), at('access.log'));
    expect(await look()).toBe('a b');
  });

  it('gets past a line of any length', async () => {
    append('access.log', `${'x'.repeat(5_000_000)}\n${lines('b')}`);
    expect(await look()).toBe('a b');
  });

  it('can start at the end', async () => {
    await files.close();
    [files, seen] = [open('end'), new Map()];
    await files.resume(null);
    append('access.log', lines('b'));
    expect(await look()).toBe('b');
  });
});

const follow = (sources, source = {}) =>
  followFiles(sources, { paths: [at('*.log')], start: 'beginning', ...source }, { folder: at('offsets'), warn() {} });
const listedSource = async () => (await listed()).live[0];

it('finds new files and links, joins their lines, and reads nothing twice after a restart', async () => {
  let stop = await follow(newSources());
  await expect.poll(listedSource, PATIENTLY).toMatchObject({ problem: expect.stringContaining('No file matches') });
  mkdirSync(at('pod'));
  append('pod/0.txt', text(errorLine()));
  symlinkSync(at('pod/0.txt'), at('error.log'));
  append('access.log', text(accessLine({ status: 504, path: '/orders?token=s3cret' }), 'garbage password=s3cret'));
  await expect.poll(listedSource, PATIENTLY).toMatchObject({ accepted: 2, rejected: 1, problem: '' });
  await stop();

  append('access.log', lines('later?token=s3cret'));
  stop = await follow(newSources());
  await expect.poll(listedSource, PATIENTLY).toMatchObject({ lastLine: expect.stringContaining('/later') });
  await stop();
  expect(await listedSource()).toMatchObject({ accepted: 3, rejected: 1, formats: ['nginx-combined', 'nginx-error'] });
  expect(JSON.stringify(await listed())).not.toContain('s3cret');
  expect(await figures()).toMatchObject({ requests: 2, timeouts: 1, culprits: [{ service: '10.0.1.1:80' }] });
});

it('keeps its place while the database is down, even if it is stopped meanwhile', async () => {
  const logFormat = '$time_iso8601|$status|$request_uri';
  append('own.log', '2024-05-06T12:00:00+00:00|504|/a\n');
  const failing = () => () => Promise.reject(new StorageError('unavailable', 'The disk is full.'));
  let stop = await follow(newSources({ wrap: failing }), { logFormat });
  await expect.poll(listedSource, PATIENTLY).toMatchObject({ problem: 'The disk is full.', accepted: 0 });
  await stop();

  stop = await follow(newSources(), { logFormat });
  await expect.poll(requests, PATIENTLY).toBe(1);
  await stop();
});
