import { secondsToMs, type Library } from '../library';
import { triggerAndDetailOf } from '../trigger';

export const urllib3: Library = {
  name: 'urllib3',
  hint: /Retry[(:]|attempts remain|Max retries exceeded/,
  lines: [
    {
      pattern:
        /Retrying \((?:\w{0,40}Retry\([^)]{0,200}\)|\d{1,6} attempts remain)\) after connection broken by '?(.{0,1000})/,
      read: ([, error = '']) => ({
        kind: 'retry',
        wording: 'retrying',
        target: /\bhost=\\?'([^'\\]{1,253})/.exec(error)?.[1] ?? '',
        ...triggerAndDetailOf(error),
      }),
    },
    // A retry after a bad status is logged at DEBUG only.
    {
      pattern: /Retry: (?:\/|https?:)/,
      read: ({ input }, { logger, previous }) =>
        `${logger} ${input}`.includes('urllib3') || previous.includes('Incremented Retry')
          ? { kind: 'retry', wording: 'retrying' }
          : undefined,
    },
    // The same counter limits redirects.
    {
      pattern: /Incremented Retry for \(url=/,
      read: (_, { previous }) => !/HTTP\/[\d.]+" 30\d /.test(previous) && { kind: 'retry', wording: 'counter' },
    },
    // `requests` reports "Max retries exceeded" even when it may not retry at all.
    { pattern: /Converted retries value: |Max retries exceeded with url: / },
  ],
};

export const tenacity: Library = {
  name: 'tenacity',
  hint: / seconds as it |time calling it/,
  lines: [
    {
      pattern: /Retrying (\S{1,300}) in ([\d.e+-]{1,30}) seconds as it (?:raised|returned) (.{0,1000})/,
      read: ([, policy, seconds, error = '']) => ({
        kind: 'retry',
        wording: 'sleep',
        policy,
        durationMs: secondsToMs(seconds),
        ...triggerAndDetailOf(error),
      }),
    },
    {
      pattern: /(Starting|Finished) call to '([^']{1,300})'.{0,40}, this (?:is|was) the (\d{1,6})\w\w time calling it/,
      read: ([, when, policy, attempt]) =>
        Number(attempt) > 1 && {
          kind: 'retry',
          wording: when === 'Starting' ? 'before' : 'after',
          policy,
          attempt: Number(attempt),
        },
    },
  ],
};

export const backoff: Library = {
  name: 'backoff',
  hint: /\(\.\.\.\) /,
  lines: [
    {
      pattern: /Backing off (\S{1,300})\(\.\.\.\) for ([\d.]{1,20})s \((.{0,1000})\)/,
      read: ([, policy, seconds, error = '']) => ({
        kind: 'retry',
        policy,
        durationMs: secondsToMs(seconds),
        ...triggerAndDetailOf(error),
      }),
    },
    { pattern: /Giving up \S{1,300}\(\.\.\.\) after \d/ },
  ],
};

export const botocore: Library = {
  name: 'botocore',
  hint: /[Rr]etry needed|to retry, sleeping|Not retrying|retry (?:attempts|handlers|quota)|needs-retry|max retries: /,
  lines: [
    {
      // The legacy mode, then the standard and adaptive ones
      pattern: /Retry needed, (?:action of|retrying request after delay of): ([\d.e-]{1,30})/,
      read: ([, seconds]) => ({ kind: 'retry', wording: 'decision', durationMs: secondsToMs(seconds) }),
    },
    {
      pattern: /Response received to retry, sleeping for ([\d.e-]{1,30})/,
      read: ([, seconds]) => ({ kind: 'retry', wording: 'sleep', durationMs: secondsToMs(seconds) }),
    },
    {
      pattern:
        /No retry needed|retry needed[:,] |Not retrying request|Retry needed but retry quota|maximum number of retry attempts: |Registering retry handlers|Event needs-retry/,
    },
  ],
  // Above DEBUG, this is all that shows of its retries.
  errors: [
    {
      pattern: / operation \(reached max retries: (\d{1,3})\)/,
      read: ([, retries]) => Number(retries) > 0 && { kind: 'retry', count: Number(retries) },
    },
  ],
};
