import type { Marker } from '@/components/charts/time-chart';
import { REPORTED_CHANGE_LOOK } from '@/components/incidents/timeline-card';
import type { Database } from '@/db/engine/database';
import { changesIn } from '@/db/queries/changes/changes';
import { breakerTransitions } from '@/db/queries/resilience/breakers';
import { newVersions } from '@/db/queries/services/new-versions';
import { changeInWords } from '@/lib/changes/change';
import { capitalize } from '@/lib/format';
import { namedBreaker } from '@/lib/resilience/breaker';
import type { TimeRange } from '@/lib/time-range';

/** What changed in these services, or else in any. At most one of a kind a step. */
export async function chartMarkers(
  db: Database,
  range: TimeRange,
  stepMs: number,
  services?: readonly string[],
): Promise<Marker[]> {
  const isShown = ({ service }: { service: string }) => !services || services.includes(service);
  const [transitions, versions, changes] = await Promise.all([
    breakerTransitions(db, range),
    newVersions(db, range),
    changesIn(db, range),
  ]);
  const reported = changes
    .filter((change) => !change.service || isShown(change))
    .map((change): Marker => ({ timeMs: change.timeMs, label: changeInWords(change), ...REPORTED_CHANGE_LOOK }));
  const deploys = versions.filter(isShown).map(({ timeMs, service, version }): Marker => ({
    timeMs,
    label: `${service} ${version} deployed`,
    tone: 'accent',
    symbol: '▲',
    legend: 'New version',
  }));
  const breakers = transitions
    .filter((transition) => isShown(transition) || isShown({ service: transition.target }))
    .filter(({ tripped, state }) => tripped || state === 'closed')
    .map(({ timeMs, service, name, tripped }): Marker => ({
      timeMs,
      label: `${capitalize(namedBreaker(name))} ${tripped ? 'opened' : 'closed'} in ${service}`,
      ...(tripped
        ? { tone: 'timeout', symbol: '○', legend: 'Breaker opened' }
        : { tone: 'ok', symbol: '●', legend: 'Breaker closed' }),
    }));
  const markers = [...reported, ...deploys, ...breakers];
  return [
    ...new Map(markers.map((marker) => [`${Math.floor(marker.timeMs / stepMs)} ${marker.label}`, marker])).values(),
  ];
}
