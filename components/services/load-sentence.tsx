import { countOf, formatDuration, formatShare } from '@/lib/format';
import type { LoadFigures } from '@/lib/latency/load';

interface Props {
  /** The party that the page is about. */
  name: string;
  load: LoadFigures;
  noun: string;
  /** Timeouts at the entry services that it is at fault for. */
  blamed: number;
  when: string;
}

export function LoadSentence({ name, load, noun, blamed, when }: Props) {
  const all = `${load.estimated ? 'about ' : ''}${countOf(load.requests, noun)}`;
  const p99 = load.p99Ms === null ? '' : `; p99 is ${formatDuration(load.p99Ms)}`;
  const own = `${load.timeouts ? formatShare(load.timeouts / load.requests) : 'None'} of ${all} timed out`;
  if (!blamed) return `${own} ${when}${p99}. No timeout is blamed on ${name}.`;
  return (
    <>
      <b className="font-semibold text-fault">{name}</b> is at fault for {countOf(blamed, 'timeout')} {when}.{' '}
      {load.requests > 0 &&
        (load.timeouts ? `${own}${p99}.` : `The timers that ran out were further up${p99.replace('p99', 'its p99')}.`)}
    </>
  );
}
