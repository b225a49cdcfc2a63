import { countOf, formatDuration } from '@/lib/format';
import { formatBytes } from '@/lib/format-size';
import type { CollectorStatus, InstallStatus } from '@/lib/install-status';
import { Stat, Stats } from '../ui/stat';

export const formatRate = (perSecond: number): string =>
  perSecond.toLocaleString('en-US', { maximumFractionDigits: perSecond < 10 ? 1 : 0 });

export function StatusFigures({ status: { collectors, diagnoser, disk } }: { status: InstallStatus }) {
  const sum = (figure: (collector: CollectorStatus) => number) =>
    collectors.reduce((total, collector) => total + figure(collector), 0);
  const count = (name: keyof CollectorStatus['totals']) => sum(({ totals }) => totals[name]);
  const skipped = diagnoser?.skipped ? `${countOf(diagnoser.skipped, 'trace')} skipped` : 'no trace skipped';

  return (
    <Stats>
      <Stat label="Spans a second" value={formatRate(sum(({ perSecond }) => perSecond.spans))} detail="last minute" />
      <Stat label="Logs a second" value={formatRate(sum(({ perSecond }) => perSecond.logs))} detail="last minute" />
      <Stat label="Rejected items" value={count('rejected').toLocaleString('en-US')} detail="since the start" />
      <Stat label="Refused requests" value={count('refused').toLocaleString('en-US')} detail="since the start" />
      <Stat
        label="Diagnoser lag"
        value={diagnoser ? formatDuration(diagnoser.lagMs) : '–'}
        detail={diagnoser && skipped}
      />
      <Stat
        label="Disk used"
        value={disk ? formatBytes(disk.usedBytes) : '–'}
        detail={disk && `${formatBytes(disk.freeBytes)} free`}
      />
    </Stats>
  );
}
