import { levelOf } from '@/lib/requests/log-filter';
import type { LogRecord } from '@/lib/telemetry/log-record';
import { Badge } from '../ui/badge';

export function SeverityBadge({ log }: { log: LogRecord }) {
  const level = levelOf(log);
  const tone = level === 'warn' ? 'timeout' : level === 'error' || level === 'fatal' ? 'error' : 'neutral';
  return level && <Badge tone={tone}>{level}</Badge>;
}
