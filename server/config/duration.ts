import { z } from 'zod';
import { parseDuration } from '@/lib/time-expression';

const HINT = 'Expected a duration with a unit, such as 500ms, 30s, 5m, 1h or 7d';

/** `30s` in the file, milliseconds in the program. Give it a default with `.prefault('30s')`. */
export const duration = z.string(HINT).transform((text, context) => {
  const ms = parseDuration(text.trim());
  if (ms === null) context.addIssue({ code: 'custom', message: HINT });
  return ms ?? z.NEVER;
});
