import type { Incident } from '@/lib/incidents/incident';
import { hopName } from '@/lib/incidents/wording';
import { HopLabel } from '../ui/hop-label';

export function IncidentHop({ incident }: { incident: Pick<Incident, 'caller' | 'service'> }) {
  if (!incident.service) return <span>{hopName(incident)}</span>;
  return <HopLabel caller={incident.caller} service={incident.service} atFault />;
}
