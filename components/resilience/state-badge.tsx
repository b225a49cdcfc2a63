import { CircleCheck, CircleDashed, CircleHelp, CircleOff } from 'lucide-react';
import type { KnownState } from '@/lib/resilience/breaker';
import { Badge } from '../ui/badge';

const LOOKS = {
  open: { tone: 'timeout', Icon: CircleOff, title: 'Calls are turned away' },
  'half-open': { tone: 'accent', Icon: CircleDashed, title: 'A trial call may pass' },
  closed: { tone: 'ok', Icon: CircleCheck, title: 'Calls pass' },
  unknown: { tone: 'neutral', Icon: CircleHelp, title: 'Nothing has been heard from it lately' },
} as const;

export function StateBadge({ state }: { state: KnownState }) {
  const { tone, Icon, title } = LOOKS[state];
  return (
    <Badge tone={tone} title={title}>
      <Icon aria-hidden />
      {state}
    </Badge>
  );
}
