import { sumBy } from '../../collections';
import { countOf, formatShare } from '../../format';
import { readingsOverlapping, type Reading } from '../../runtime/readings';
import { runtimeChart } from '../incident/charts';
import { hadTheWaits, incidentInterval, instancesOf, isReported } from '../incident/raised';
import { isQueued } from '../incident/situation';
import { halfOrMore, largestOf, smallestOf } from '../statistics';
import { evidenceList, nameInstances } from '../wording';
import { notChecked, ruledOut, type ReasonDefinition } from './definition';

/** A process that has just started is slow for a while. */
const WARM_UP_US = 60e6;
/** Kubernetes counts a restart when the new container starts, which is some time after the old one died. */
const COUNTED_WITHIN_US = 90e6;
/** Of the memory limit. */
const NEARLY_FULL = 0.9;

export const restart: ReasonDefinition = {
  kind: 'restart',

  forIncident(situation) {
    const { stuckAt: service, waits, isTraced } = situation;
    const { fromUs: startUs, toUs: endUs } = incidentInterval(situation);
    const around = { fromUs: startUs - WARM_UP_US, toUs: endUs + COUNTED_WITHIN_US };
    const happened = (readings: Reading[]) => readingsOverlapping(readings, around).filter(({ value }) => value > 0);
    const runtimes = situation.runtimeOf(service);
    const restarted = runtimes
      .map((runtime) => ({ runtime, restarts: happened(runtime.restarts), kills: happened(runtime.outOfMemoryKills) }))
      .filter(({ restarts, kills }) => restarts.length || kills.length);
    if (!restarted.length) {
      if (isReported(situation, 'restarts')) return ruledOut(`No instance of ${service} restarted.`);
      return isTraced ? notChecked("No counts of restarts arrive. Add the Collector's k8s_cluster receiver.") : null;
    }

    const instances = instancesOf(restarted);
    const firstUs = smallestOf(
      restarted.flatMap(({ restarts, kills }) => [...restarts, ...kills]),
      ({ fromUs }) => fromUs,
    );
    const wentUnanswered = halfOrMore(waits, ({ kind }) => kind === 'call' || kind === 'no-connection');
    const wereQueued = halfOrMore(waits, isQueued);
    const hadTimeouts = hadTheWaits(situation, instances);
    // A dead process shows as calls that nobody answers, however late its restart is counted.
    const isAtOnset = firstUs <= startUs + COUNTED_WITHIN_US || (hadTimeouts && wentUnanswered);
    // The instances that are left may be too few for the load.
    if (!hadTimeouts && !(isAtOnset && wereQueued && !situation.isOnSomeInstances)) {
      return ruledOut(`${nameInstances(service, instances)} restarted, but the timeouts were on other instances.`);
    }

    const name = nameInstances(service, instances, runtimes.length);
    const wasKilled = restarted.some(({ kills }) => kills.length);
    const times = sumBy(restarted, ({ restarts, kills }) =>
      sumBy(restarts.length ? restarts : kills, ({ value }) => value),
    );
    const memory = largestOf(
      restarted.flatMap(({ runtime }) => readingsOverlapping(runtime.memoryShare, around)),
      ({ value }) => value,
    );
    const isDead = wentUnanswered || !waits.length;
    return {
      confidence: hadTimeouts && isAtOnset && wentUnanswered ? 'high' : 'medium',
      // A failing liveness probe restarts an instance that was already slow.
      mayBeEffect: !hadTimeouts || !isAtOnset || (!isDead && !wasKilled && !wereQueued),
      summary: `${name} ${wasKilled ? 'ran out of memory and was restarted' : 'restarted'}${times > 1 ? `, ${countOf(times, 'time')}` : ''}.`,
      evidence: evidenceList(
        memory >= NEARLY_FULL && { message: `Its memory reached ${formatShare(Math.min(1, memory))} of the limit.` },
        {
          message: isAtOnset
            ? 'The first restart was when the timeouts began.'
            : 'The first restart came after the timeouts had begun.',
        },
        wentUnanswered && { message: `Requests that were sent to ${service} meanwhile got no answer.` },
      ),
      nextSteps: [
        wasKilled
          ? `Raise the memory limit of ${service}, or find what fills its memory. Keep the runtime's heap well below the limit.`
          : `Read the last log lines and the exit code of ${name} before the restart (kubectl logs --previous).`,
        `Make the readiness check of ${service} fail sooner, so that no requests go to an instance that is down.`,
      ],
      chart: runtimeChart(
        {
          title: 'Restarts',
          unit: 'count',
          measure: restarted.some(({ restarts }) => restarts.length) ? 'restarts' : 'outOfMemoryKills',
        },
        runtimes,
        instances,
      ),
    };
  },
};
