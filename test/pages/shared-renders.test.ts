import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { SharedRenders } from '@/app/_lib/shared-renders';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const wait = (seconds) => vi.advanceTimersByTimeAsync(seconds * 1000);

/** Each render is numbered. Its headline is ready at once, and its cards after `seconds`. */
function watchedPage({ seconds = 1, fails = () => false } = {}) {
  const renders = new SharedRenders();
  const page = { renders: 0 };
  async function render() {
    const number = ++page.renders;
    const whole = new Promise((resolve, reject) => setTimeout(fails(number) ? reject : resolve, seconds * 1000));
    return { page: number, whole };
  }
  return Object.assign(page, { load: (key = '/') => renders.find(key, render) ?? renders.add(key, render) });
}

it('gives readers who come together one render, and another page its own', async () => {
  const page = watchedPage();
  expect(await Promise.all([page.load(), page.load(), page.load('/map')])).toEqual([1, 1, 2]);
  await wait(4);
  expect([await page.load(), page.renders]).toEqual([1, 2]);
});

it('keeps a watcher from waiting, and shows the next render only once it is whole', async () => {
  const page = watchedPage();
  await page.load();
  await wait(10);
  expect([await page.load(), await page.load(), page.renders]).toEqual([1, 1, 2]);
  await wait(1);
  expect(await page.load()).toBe(2);
});

it('does not show an old render to someone who comes back', async () => {
  const page = watchedPage();
  await page.load();
  await wait(21);
  expect(await page.load()).toBe(2);
});

it('renders a slow page less often', async () => {
  const page = watchedPage({ seconds: 5 });
  for (let second = 0; second < 60; second++) await page.load().then(() => wait(1));
  expect(page.renders).toBe(3);
});

it('stops sharing when a render fails, so that the next reader sees what is wrong', async () => {
  const page = watchedPage({ fails: (number) => number === 2 });
  await page.load();
  await wait(10);
  expect(await page.load()).toBe(1);
  await wait(1);
  expect(await page.load()).toBe(3);
});
