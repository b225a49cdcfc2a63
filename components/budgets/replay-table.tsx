import type { Example } from '@/lib/budgets/observation';
import type { BeforeAndAfter, HopReplay, Replay } from '@/lib/budgets/replay/replay';
import { formatLowToHigh, replaySummary } from '@/lib/budgets/replay/wording';
import { formatCount, formatDuration } from '@/lib/format';
import { traceLink, type Scope } from '@/lib/links';
import { HopLabel } from '../ui/hop-label';
import { Link } from '../ui/link';

const ROW = 'grid grid-cols-2 gap-x-4 gap-y-2 px-4 lg:grid-cols-[1.2fr_repeat(5,1fr)]';
const HEADERS = ['Successful calls cut off', 'Timeouts', 'Time to fail', 'Wasted work', 'Requests sent'];

const SAMPLE_NOTES = {
  none: '',
  totals: 'The numbers of calls and requests are estimated from a sample of the traces.',
  all: 'All figures are estimated from a sample of the traces.',
};

function figuresOf(
  { calls, newlyCut, newlyCutHigh, timeouts, timeToFailMs, wastedMs, tries, examples }: HopReplay,
  about: string,
) {
  const counts = ({ before, afterLow, afterHigh }: BeforeAndAfter) => ({
    value: formatLowToHigh(afterLow, afterHigh),
    note: `was ${formatCount(before)}`,
  });
  const figures: { value: string; note: string; examples?: Example[] }[] = [
    {
      value: formatLowToHigh(newlyCut, newlyCutHigh),
      note: `of ${about}${formatCount(calls)} calls`,
      examples: examples.newlyCut,
    },
    { ...counts(timeouts), examples: examples.timeouts },
    {
      value:
        timeToFailMs.afterLow === null
          ? '–'
          : formatLowToHigh(timeToFailMs.afterLow, timeToFailMs.afterHigh, formatDuration),
      note: timeToFailMs.before === null ? '' : `was ${formatDuration(timeToFailMs.before)}`,
    },
    {
      value: formatLowToHigh(wastedMs.afterLow, wastedMs.afterHigh, formatDuration),
      note: wastedMs.before ? `was at least ${formatDuration(wastedMs.before)}` : 'none was seen',
    },
    { ...counts(tries), value: about + counts(tries).value },
  ];
  return figures;
}

export function ReplayTable({ replay, mostRows, scope }: { replay: Replay; mostRows: number; scope: Scope }) {
  const hops = replay.hops.filter(({ calls }) => calls).sort((a, b) => b.newlyCutHigh - a.newlyCutHigh);
  return (
    <>
      <p data-testid="replay-summary" className="border-t px-4 py-3 font-medium">
        {replaySummary(replay)}
      </p>
      {hops.length > 0 && (
        <>
          <div role="table" aria-label="Replay">
            <div role="row" className={`${ROW} pb-1 text-xs text-muted max-lg:sr-only`}>
              {['Hop', ...HEADERS].map((header) => (
                <span key={header} role="columnheader">
                  {header}
                </span>
              ))}
            </div>
            {hops.slice(0, mostRows).map((hop, i) => (
              <div key={i} role="row" className={`${ROW} border-t py-2 tabular-nums`}>
                <span role="rowheader" className="max-lg:col-span-full">
                  <HopLabel caller={hop.caller} service={hop.callee} />
                </span>
                {figuresOf(hop, replay.estimated === 'none' ? '' : 'about ').map(
                  ({ value, note, examples: [example] = [] }, column) => (
                    <div key={column} role="cell">
                      <p aria-hidden className="text-xs text-muted lg:hidden">
                        {HEADERS[column]}
                      </p>
                      <p>{value}</p>
                      <p className="text-xs text-muted">
                        {note}
                        {example && ' · '}
                        {example && (
                          <Link className="link" href={traceLink(example.traceId, example.spanId, scope)}>
                            example
                          </Link>
                        )}
                      </p>
                    </div>
                  ),
                )}
              </div>
            ))}
          </div>
          <p className="border-t px-4 py-2 text-xs text-muted">
            {hops.length > mostRows && `These are ${mostRows} of the ${hops.length} hops that were replayed. `}A figure
            is a range where the traces cannot tell: nobody saw how long a call that was cut off would have taken, or
            how a new retry would have ended. {SAMPLE_NOTES[replay.estimated]}
          </p>
        </>
      )}
    </>
  );
}
