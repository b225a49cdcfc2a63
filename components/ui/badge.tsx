import clsx from 'clsx';
import { CircleCheck, CircleX, LifeBuoy, Timer, Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Outcome } from '@/lib/telemetry/outcome';
import { OUTCOME_TONE, TONE_TEXT, TONE_TINT, type Tone } from './tone';

export function Badge({ tone = 'neutral', title, children }: { tone?: Tone; title?: string; children: ReactNode }) {
  return (
    <span
      title={title}
      className={clsx(
        'inline-flex h-5 shrink-0 items-center gap-1 rounded px-1.5 align-middle text-xs font-medium whitespace-nowrap [&>svg]:size-3',
        TONE_TEXT[tone],
        TONE_TINT[tone],
      )}
    >
      {children}
    </span>
  );
}

const OUTCOME_ICON = { ok: CircleCheck, degraded: LifeBuoy, abandoned: Unplug, error: CircleX, timeout: Timer };

export function OutcomeBadge({ outcome }: { outcome: Outcome }) {
  const Icon = OUTCOME_ICON[outcome];
  return (
    <Badge tone={OUTCOME_TONE[outcome]}>
      <Icon aria-hidden />
      {outcome}
    </Badge>
  );
}
