import { diagnoseRequests, requestSpanOf } from '@/lib/diagnosis/diagnose';
import { groupByTrace } from '@/lib/diagnosis/group-traces';
import { IncidentFinder, timeoutOf } from '@/lib/incidents/from-diagnoses';
import { ReasonFinder } from '@/lib/reasons/from-diagnoses';
import { hasSpans, outlineOf } from '@/lib/reasons/incident/situation';

/** As `hopwatch diagnose` finds them: the incidents, largest first, and any request's verdict. */
export function explain({ spans, logs = [], metrics = [] }) {
  const [incidents, reasons] = [new IncidentFinder(), new ReasonFinder()];
  reasons.addMetrics(metrics);
  for (const span of spans) incidents.tally.addSpan(span);
  const diagnoses = groupByTrace({ spans, logs }).flatMap((trace) => diagnoseRequests(trace));
  for (const diagnosis of diagnoses) incidents.addLinks(diagnosis);
  const requests = diagnoses.map(requestSpanOf);
  reasons.addTraced(diagnoses.filter(hasSpans));
  reasons.loggedRequests = requests.filter(({ origin }) => origin === 'log').length;
  const failed = diagnoses.filter(({ verdict }) => verdict.outcome !== 'ok');
  const timeouts = failed.filter(({ verdict }) => verdict.outcome === 'timeout');
  const untraced = timeouts.filter((diagnosis) => !hasSpans(diagnosis)).map(outlineOf);
  return {
    incidents() {
      const found = incidents.finish(() => timeouts.map(timeoutOf), Date.now() + 86_400_000).incidents;
      return reasons
        .explainIncidents(found, { requestsIn: () => requests, untracedTimeoutsIn: () => untraced })
        .map((explanation, i) => ({ ...found[i], ...explanation }))
        .sort((a, b) => b.timeouts - a.timeouts);
    },
    verdicts: () => failed.map((diagnosis) => reasons.explainRequest(diagnosis).verdict),
  };
}
