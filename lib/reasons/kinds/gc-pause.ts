import { countsBy, distinctSorted, sumBy } from '../../collections';
import { formatUs } from '../../diagnosis/tree/node';
import { formatDuration, formatShare } from '../../format';
import { readingsOverlapping } from '../../runtime/readings';
import { runtimeChart } from '../incident/charts';
import { hadTheWaits, instancesOf, isReported, risesOf, usualBefore } from '../incident/raised';
import type { Situation } from '../incident/situation';
import { largestOf, lengthOf, medianOf } from '../statistics';
import type { ExaminedPlace, ExaminedWait } from '../waits/examine';
import { evidenceList, linkToSpan, nameInstances, nameProcess } from '../wording';
import { heldUpIn, notChecked, ruledOut, type FoundForIncident, type ReasonDefinition } from './definition';

/** The extra pauses must add up to this share of a wait. */
const LEAST_SHARE_OF_WAIT = 0.5;
/** Many short pauses come with any busy minute, so they count only if one is this long beside the wait ... */
const LONG_PAUSE_SHARE = 0.25;
/** ... or if they take this share of all the time. */
const THRASHING_SHARE = 0.25;
/** The same, for a runtime that does not count its pauses. */
const UNCOUNTED_SHARE = 0.1;
/** A smaller share of the time is not worth quoting as evidence. */
const NOTABLE_SHARE = 0.01;

interface Pause {
  place: ExaminedPlace;
  pausedUs: number;
  longestMs: number;
}

function pauseAt(place: ExaminedPlace): Pause | null {
  if (!place.runtime) return null;
  const { gcShare, gcPauseMs } = place.runtime;
  const waitUs = lengthOf(place);
  // A runtime may stamp a pause with its start or its end, and reports it with the export after that.
  const areExportsRare = medianOf(gcShare, lengthOf) > waitUs;
  const around = { fromUs: place.fromUs - (areExportsRare ? waitUs / 2 : 0), toUs: place.toUs + waitUs / 2 };
  const readings = readingsOverlapping(gcShare, around);
  const usual = Math.min(usualBefore(gcShare, around.fromUs) || 0, UNCOUNTED_SHARE);
  const pausedUs = sumBy(readings, (reading) => Math.max(0, reading.value - usual) * lengthOf(reading));
  const share = largestOf(readings, ({ value }) => value);
  const longestMs = largestOf(readingsOverlapping(gcPauseMs, around), ({ value }) => value);
  const hasLongPause = gcPauseMs.length ? longestMs * 1000 >= LONG_PAUSE_SHARE * waitUs : share >= UNCOUNTED_SHARE;
  const wasStopped = place.silence ? hasLongPause || share >= THRASHING_SHARE : share >= 2 * THRASHING_SHARE;
  return wasStopped && pausedUs >= LEAST_SHARE_OF_WAIT * waitUs ? { place, pausedUs, longestMs } : null;
}

/** A caller's pause does not hold up a request that it has already sent. */
const pauseIn = ({ places: [place] }: ExaminedWait): Pause | null => (place ? pauseAt(place) : null);

const nextSteps = (name: string) => [
  `Read the GC log of ${name}, and compare the heap in use after a collection with its limit.`,
  'If the heap stays nearly full, take a heap dump and look for a leak or a very large response. Until that is fixed, restart the instance or give it more memory.',
];

function found(situation: Situation, service: string, instances: string[], pauses: Pause[]): FoundForIncident {
  const runtimes = situation.runtimeOf(service);
  const name = nameInstances(service, instances, runtimes.length);
  const rise = risesOf(situation, 'gcShare', NOTABLE_SHARE, service).find(({ runtime }) =>
    instances.includes(runtime.instance),
  );
  const longestMs = largestOf(pauses, (pause) => pause.longestMs);
  const howLong = longestMs > 0 ? `, for up to ${formatDuration(longestMs)} at a time` : '';
  const usually = rise && rise.usual >= 0 ? ` Before, it took ${formatShare(rise.usual)}.` : '';
  const [example] = pauses;
  return {
    confidence: pauses.length >= 2 && !rise?.isLate ? 'high' : 'medium',
    mayBeEffect: rise?.isLate,
    summary: `Garbage collection stopped ${name}${howLong}.`,
    evidence: evidenceList(
      rise && { message: `Garbage collection took ${formatShare(rise.raised)} of the time.${usually}` },
      example && {
        message: `A request waited ${formatUs(lengthOf(example.place))} there during these pauses.`,
        url: linkToSpan(example.place.request.span),
      },
    ),
    nextSteps: nextSteps(name),
    chart: runtimeChart(
      { title: 'Time stopped by garbage collection', unit: 'share', measure: 'gcShare' },
      runtimes,
      instances,
    ),
  };
}

export const gcPause: ReasonDefinition = {
  kind: 'gc-pause',

  forRequest(wait) {
    const pause = pauseIn(wait);
    if (!pause) return null;
    const { request, silence } = pause.place;
    const name = nameProcess(request.span);
    return {
      // An export covers up to a minute, so alone it does not place the pause inside this wait.
      confidence: silence && (silence.resumed.length || silence.exports === 'missed') ? 'high' : 'medium',
      summary: `Garbage collection stopped ${name} while this request waited ${formatUs(wait.durationUs)}.`,
      evidence: [{ message: `Its metrics show ${formatUs(pause.pausedUs)} more of pauses than usual at that time.` }],
      nextSteps: nextSteps(name),
      at: heldUpIn(request, wait),
    };
  },

  forIncident(situation) {
    const { stuckAt: service, waits, isTraced } = situation;
    const pauses = waits.flatMap((wait) => pauseIn(wait) ?? []);
    const [main] = countsBy(pauses, ({ place }) => place.request.span.service);
    if (main && main.total >= waits.length / 2) {
      const instances = distinctSorted(main.items.map(({ place }) => place.request.span.instance));
      return found(situation, main.key, instances, main.items);
    }
    const thrashing = instancesOf(risesOf(situation, 'gcShare', THRASHING_SHARE));
    if (hadTheWaits(situation, thrashing)) return found(situation, service, thrashing, []);
    if (isReported(situation, 'gcShare'))
      return ruledOut(`The pauses of ${service} were too short to explain the waits.`);
    return isTraced ? notChecked(`${service} sends no GC metrics. Turn on its SDK's runtime metrics.`) : null;
  },
};
