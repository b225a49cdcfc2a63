import type { Cause } from '@/lib/diagnosis/verdict';

export const CAUSE_LABELS: Record<Cause, string> = {
  'slow-dependency': 'Slow dependency',
  'self-time': 'Own time',
  'many-calls': 'Too many calls',
  transit: 'Time in transit',
  queue: 'Queueing',
  unreachable: 'Unreachable',
  failed: 'Failure',
  unknown: 'Unknown',
};
