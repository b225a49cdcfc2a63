import { capitalize, formatShare } from '@/lib/format';
import { requestsLink, withRange, type Scope } from '@/lib/links';
import { OUTCOME_OF_FAILURE_KIND, type Headline } from '@/lib/overview/headline';
import { endsNow, inRangeWords } from '@/lib/range-presets';
import { formatTime, formatTimeNear } from '@/lib/time-format';
import { HOUR_MS, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { Link } from '../ui/link';
import { Estimate } from '../ui/stat';
import { OUTCOME_TONE, TONE_TEXT } from '../ui/tone';

/** Of one route now, of many requests now, and in the past. */
const VERBS = {
  timeouts: ['times out', 'time out', 'timed out'],
  errors: ['fails', 'fail', 'failed'],
  degraded: ['is degraded', 'are degraded', 'were degraded'],
};

function culpritVerb({ failureKind, culprit }: Headline, now: boolean): string {
  if (culprit?.cause === 'unreachable') return now ? 'cannot reach' : 'could not reach';
  if (failureKind === 'timeouts') return now ? 'wait on' : 'waited on';
  return now ? 'lead to' : 'led to';
}

interface Props {
  headline: Headline;
  view: { scope: Scope; range: TimeRange; zone: string };
  estimated: boolean;
}

/** "Since 14:02, 12% of /add-to-cart times out; 94% of those wait on supplier." */
export function HeadlineSentence({ headline, view: { scope, range, zone }, estimated }: Props) {
  const { spike, route, culprit, failureKind } = headline;
  const now = !!spike?.ongoing && endsNow(scope);
  const outcome = OUTCOME_OF_FAILURE_KIND[failureKind];
  const described = { ...(spike ? withRange(scope, spike) : scope), ...(now && { to: undefined }), ...route };

  function when(): string {
    if (!spike) return capitalize(inRangeWords(scope, range, zone));
    const start = endsNow(scope)
      ? formatTimeNear(spike.fromMs, range.toMs, zone)
      : formatTime(spike.fromMs, zone, 'dayMinute');
    if (now) return `Since ${start}`;
    if (spike.toMs - spike.fromMs <= MINUTE_MS) return `At ${start}`;
    const end = formatTime(spike.toMs, zone, spike.toMs - spike.fromMs < 12 * HOUR_MS ? 'minute' : 'dayMinute');
    return `From ${start} to ${end}`;
  }
  const verb = now ? VERBS[failureKind][route ? 0 : 1] : VERBS[failureKind][2];
  return (
    <>
      {when()},{' '}
      <Link href={requestsLink(described, { outcome })} className="link">
        <span className={TONE_TEXT[OUTCOME_TONE[outcome]]}>
          {estimated && <Estimate />}
          {formatShare(headline.share)}
        </span>{' '}
        of {route?.route || 'requests'} {route && !now ? verb?.replace('were', 'was') : verb}
      </Link>
      {culprit && (
        <>
          ;{' '}
          <Link href={requestsLink(described, { outcome, culprit: culprit.service })} className="link">
            {formatShare(culprit.share)} of those {culpritVerb(headline, now)}{' '}
            <b className="font-semibold text-fault">{culprit.service}</b>
          </Link>
        </>
      )}
      .
    </>
  );
}
