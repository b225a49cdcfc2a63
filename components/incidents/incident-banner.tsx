import { ArrowRight, Siren } from 'lucide-react';
import { countOf, formatDuration } from '@/lib/format';
import { incidentLink, type Incident } from '@/lib/incidents/incident';
import { routesInWords } from '@/lib/incidents/wording';
import { HOUR_MS } from '@/lib/time-range';
import { Link } from '../ui/link';
import { Estimate } from '../ui/stat';
import { Time } from '../ui/time';
import { IncidentHop } from './incident-hop';

const MOST_TOLD = 3;

/** The open incidents, whatever range and filters the page below has. */
export function IncidentBanner({ incidents }: { incidents: Incident[] }) {
  if (!incidents.length) return null;
  const row = 'flex items-center gap-2 px-3 py-2 -outline-offset-2 hover:bg-timeout-mark/10';
  return (
    <section
      aria-label="Open incidents"
      className="divide-y divide-timeout-mark/30 overflow-hidden rounded-lg border border-timeout-mark/50 bg-timeout-mark/10"
    >
      {incidents.slice(0, MOST_TOLD).map((incident) => (
        <Link key={incident.id} href={incidentLink(incident.id)} className={row}>
          <Siren aria-hidden className="text-timeout" />
          <span className="min-w-0 flex-1 wrap-anywhere">
            <b className="font-semibold">Open incident:</b> <IncidentHop incident={incident} />, since{' '}
            <Time ms={incident.startMs} style={incident.durationMs < 12 * HOUR_MS ? 'minute' : 'dayMinute'} /> (
            {formatDuration(incident.durationMs)}). {incident.estimated && <Estimate />}
            {countOf(incident.timeouts, 'timeout')} on {routesInWords(incident)}.
          </span>
          <span className="flex items-center gap-1 font-medium">
            <span className="max-sm:sr-only">Investigate</span> <ArrowRight aria-hidden />
          </span>
        </Link>
      ))}
      {incidents.length > MOST_TOLD && (
        <Link href="/incidents" className={row}>
          {countOf(incidents.length - MOST_TOLD, 'more open incident')} <ArrowRight aria-hidden />
        </Link>
      )}
    </section>
  );
}
