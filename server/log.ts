import { format } from 'node:util';
import { destination, pino, stdTimeFunctions, type Logger } from 'pino';
import { IS_BUILT } from './installation';

const REPEAT_AFTER_MS = 10_000;

/** JSON lines on standard error. */
export function createLog(level: string): Logger {
  const options = { level, base: null, timestamp: stdTimeFunctions.isoTime };
  const log = pino(
    { ...options, formatters: { level: (name) => ({ level: name }) } },
    destination({ dest: 2, sync: true }),
  );
  if (IS_BUILT) {
    // Next.js and the pages report through the console.
    console.error = (...parts) => log.error(format(...parts));
    console.warn = (...parts) => log.warn(format(...parts));
  }
  return log;
}

/** Warns at most once in ten seconds for each topic, so that an outage does not also fill the disk with logs. */
export function quietWarnings(log: Logger): (topic: string, message: string) => void {
  const topics = new Map<string, { atMs: number; suppressed: number }>();
  return (topic, message) => {
    const last = topics.get(topic);
    if (last && Date.now() - last.atMs < REPEAT_AFTER_MS) return void last.suppressed++;
    log.warn({ topic, suppressed: last?.suppressed || undefined }, message);
    topics.set(topic, { atMs: Date.now(), suppressed: 0 });
  };
}
