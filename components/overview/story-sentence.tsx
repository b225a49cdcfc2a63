import { formatShare } from '@/lib/format';
import { requestsLink, withRange, type Scope } from '@/lib/links';
import { OUTCOME_OF_TROUBLE, type Story } from '@/lib/overview/story';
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

function blame({ trouble, culprit }: Story, now: boolean): string {
  if (culprit?.cause === 'unreachable') return now ? 'cannot reach' : 'could not reach';
  if (trouble === 'timeouts') return now ? 'wait on' : 'waited on';
  return now ? 'lead to' : 'led to';
}

interface Props {
  story: Story;
  view: { scope: Scope; range: TimeRange; zone: string };
  estimated: boolean;
}

/** "Since 14:02, 12% of /add-to-cart times out; 94% of those wait on supplier." */
export function StorySentence({ story, view: { scope, range, zone }, estimated }: Props) {
  const { episode, route, culprit, trouble } = story;
  const now = !!episode?.ongoing && endsNow(scope);
  const outcome = OUTCOME_OF_TROUBLE[trouble];
  const told = { ...(episode ? withRange(scope, episode) : scope), ...(now && { to: undefined }), ...route };

  function when(): string {
    if (!episode) return inRangeWords(scope, range, zone).replace(/^./, (first) => first.toUpperCase());
    const start = endsNow(scope)
      ? formatTimeNear(episode.fromMs, range.toMs, zone)
      : formatTime(episode.fromMs, zone, 'dayMinute');
    if (now) return `Since ${start}`;
    if (episode.toMs - episode.fromMs <= MINUTE_MS) return `At ${start}`;
    const end = formatTime(episode.toMs, zone, episode.toMs - episode.fromMs < 12 * HOUR_MS ? 'minute' : 'dayMinute');
    return `From ${start} to ${end}`;
  }
  const verb = now ? VERBS[trouble][route ? 0 : 1] : VERBS[trouble][2];
  return (
    <>
      {when()},{' '}
      <Link href={requestsLink(told, { outcome })} className="link">
        <span className={TONE_TEXT[OUTCOME_TONE[outcome]]}>
          {estimated && <Estimate />}
          {formatShare(story.share)}
        </span>{' '}
        of {route?.route || 'requests'} {route && !now ? verb?.replace('were', 'was') : verb}
      </Link>
      {culprit && (
        <>
          ;{' '}
          <Link
            href={requestsLink(told, { outcome, culprit: culprit.service, caller: culprit.caller })}
            className="link"
          >
            {formatShare(culprit.share)} of those {blame(story, now)}{' '}
            <b className="font-semibold text-fault">{culprit.service}</b>
          </Link>
        </>
      )}
      .
    </>
  );
}
