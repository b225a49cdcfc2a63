import { CircleCheck, CircleHelp, Siren } from 'lucide-react';
import type { Incident } from '@/lib/incidents/incident';
import { Badge } from '../ui/badge';

const LOOKS = {
  open: { tone: 'timeout', Icon: Siren, label: 'open', title: 'Timeouts are still raised' },
  recovered: { tone: 'ok', Icon: CircleCheck, label: 'recovered', title: 'Timeouts are back to their usual level' },
  silent: {
    tone: 'neutral',
    Icon: CircleHelp,
    label: 'ended',
    title: 'The traffic stopped, so recovery is not confirmed',
  },
} as const;

export function StatusBadge({ status }: Pick<Incident, 'status'>) {
  const { tone, Icon, label, title } = LOOKS[status];
  return (
    <Badge tone={tone} title={title}>
      <Icon aria-hidden />
      {label}
    </Badge>
  );
}
