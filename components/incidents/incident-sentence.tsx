import { countOf, formatDuration, formatShare } from '@/lib/format';
import { lastedMs, quietMs } from '@/lib/incidents/incident';
import type { IncidentReport } from '@/lib/incidents/report';
import { onlyCaller, routesInWords } from '@/lib/incidents/wording';
import type { Scope } from '@/lib/links';
import { hopLink } from '@/lib/service-map/links';
import { Link } from '../ui/link';
import { Estimate } from '../ui/stat';
import { Time } from '../ui/time';
import { IncidentHop } from './incident-hop';

/** "Since 20 Dec 14:02 (15 min), 60% of /add-to-cart has timed out on inventory → supplier: 42 requests." */
export function IncidentSentence({
  incident,
  share,
  scope,
}: Pick<IncidentReport, 'incident' | 'share'> & { scope: Scope }) {
  const open = incident.status === 'open' && !quietMs(incident);
  const start = <Time ms={incident.startMs} style="dayMinute" />;
  const lasted = formatDuration(lastedMs(incident));
  const hop = <IncidentHop incident={incident} />;
  return (
    <>
      {open ? 'Since' : `For ${lasted} from`} {start}
      {open && ` (${lasted})`},{' '}
      <span className="text-timeout">
        {incident.estimated && <Estimate />}
        {formatShare(share)}
      </span>{' '}
      of {routesInWords(incident)} {open && 'has '}timed out on{' '}
      {incident.service ? (
        <Link href={hopLink(onlyCaller(incident), incident.service, scope)} className="link">
          {hop}
        </Link>
      ) : (
        hop
      )}
      : {countOf(incident.timeouts, 'request')}.
      {quietMs(incident) > 0 && ` The last one was ${formatDuration(quietMs(incident))} ago.`}
    </>
  );
}
