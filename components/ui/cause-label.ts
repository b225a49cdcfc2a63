import type { Cause } from '@/lib/diagnosis/verdict';

export const CAUSE_LABELS: Record<Cause, string> = {
  'slow-dependency': 'Slow dependency',
  'self-time': 'Its own time',
  'many-calls': 'Too many calls',
  transit: 'Time in transit',
  queue: 'Queueing',
  unreachable: 'Unreachable',
  failed: 'It failed',
  unknown: 'Unknown',
};
