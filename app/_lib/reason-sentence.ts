import type { Database } from '@/db/engine/database';
import { incidentExplanation } from '@/db/queries/reasons/incident-reasons';
import type { Incident } from '@/lib/incidents/incident';
import { reasonInWords } from '@/lib/reasons/reason';

/** Why the incident's culprit is slow, to follow another sentence. Empty if that is not known. */
export async function reasonSentence(db: Database, incident: Incident): Promise<string> {
  const reason = reasonInWords((await incidentExplanation(db, incident)).reason);
  return reason ? ` ${reason}` : '';
}
