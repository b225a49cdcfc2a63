'use client';
import clsx from 'clsx';
import { ChevronDown, Clock, Pause, ZoomOut } from 'lucide-react';
import { DateTime } from 'luxon';
import { useRef, useState, type FormEvent } from 'react';
import { withRange, type Scope } from '@/lib/links';
import { endsNow, RANGE_PRESETS, rangeLabel } from '@/lib/range-presets';
import { formatTime } from '@/lib/time-format';
import type { TimeRange } from '@/lib/time-range';
import { BusyBar } from '../ui/busy-bar';
import { Button } from '../ui/button';
import { Field, Input } from '../ui/form';
import { useZone } from '../ui/time';
import { useDismiss } from '../ui/use-dismiss';
import { LiveRefresh } from './live-refresh';
import { useUrlState } from './use-url-state';

function CustomRange({ range, onApply }: { range: TimeRange; onApply: (range: TimeRange) => void }) {
  const zone = useZone();
  // Held, so that a live refresh does not move the fields under the reader.
  const [initial] = useState(range);
  const [error, setError] = useState('');
  function submit(event: FormEvent<HTMLFormElement>) {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const read = (name: string) => DateTime.fromISO(String(form.get(name)), { zone }).toMillis();
    if (read('from') < read('to')) onApply({ fromMs: read('from'), toMs: read('to') });
    else setError('The end must be after the start.');
  }
  return (
    <form onSubmit={submit} className="flex flex-col gap-2 border-t p-3">
      <Field label="From">
        <Input
          name="from"
          type="datetime-local"
          step={1}
          required
          defaultValue={formatTime(initial.fromMs, zone, 'field')}
        />
      </Field>
      <Field label="To" hint={`Times are in ${zone}.`} error={error}>
        <Input
          name="to"
          type="datetime-local"
          step={1}
          required
          defaultValue={formatTime(initial.toMs, zone, 'field')}
        />
      </Field>
      <Button type="submit" variant="primary">
        Apply
      </Button>
    </form>
  );
}

/** Twice as long, around the same middle, but not into the future. */
function widened({ fromMs, toMs }: TimeRange): TimeRange {
  const length = toMs - fromMs;
  const end = Math.max(toMs, Math.min(toMs + length / 2, Date.now()));
  return { fromMs: end - 2 * length, toMs: end };
}

/** The time range, and live refresh while that range ends now. */
export function RangePicker({ view: { scope, range } }: { view: { scope: Scope; range: TimeRange } }) {
  const zone = useZone();
  const { update, pending } = useUrlState();
  const [open, setOpen] = useState(false);
  const root = useRef<HTMLDivElement>(null);
  useDismiss(root, open, () => setOpen(false));
  const label = rangeLabel(scope, range, zone);
  const live = endsNow(scope) && scope.refresh !== 'off';

  function choose(next: Scope) {
    setOpen(false);
    update({ from: next.from, to: next.to });
  }
  return (
    <div ref={root} className="relative flex gap-2 max-sm:w-full">
      <Button
        aria-label={`Time range: ${label}`}
        aria-expanded={open}
        onClick={() => setOpen(!open)}
        className="min-w-0 max-sm:flex-1"
      >
        <Clock aria-hidden className="text-muted" />
        <span className="truncate">{label}</span>
        <ChevronDown aria-hidden className="text-muted" />
      </Button>
      {endsNow(scope) ? (
        <Button
          aria-pressed={live}
          title="Refresh every 10 seconds"
          onClick={() => update({ refresh: live ? 'off' : null })}
        >
          {live ? <span className="size-2 rounded-full bg-ok-mark" /> : <Pause aria-hidden className="text-muted" />}
          {live ? 'Live' : 'Paused'}
        </Button>
      ) : (
        <Button aria-label="Zoom out" title="Zoom out" onClick={() => choose(withRange({}, widened(range)))}>
          <ZoomOut aria-hidden />
        </Button>
      )}
      {open && (
        <div className="floating absolute top-9 right-0 z-30 w-full sm:w-72">
          <div className="grid grid-cols-2 p-1.5">
            {RANGE_PRESETS.map((preset) => (
              <button
                key={preset.from}
                onClick={() => choose(preset)}
                className={clsx(
                  'h-8 rounded px-2 text-left hover:bg-sunken',
                  preset.label === label && 'font-semibold text-accent',
                )}
              >
                {preset.label}
              </button>
            ))}
          </div>
          <CustomRange range={range} onApply={(custom) => choose(withRange({}, custom))} />
        </div>
      )}
      {live && !pending && <LiveRefresh />}
      <BusyBar busy={pending} />
    </div>
  );
}
