import { textOf } from '@/lib/telemetry/attributes';
import type { Attributes } from '@/lib/telemetry/span';
import type { EventReading } from './event';
import type { Library, LineContext, Report } from './library';
import { haproxy, kong, traefik } from './readers/gateways';
import { gobreaker, retryablehttp } from './readers/go';
import { hystrix } from './readers/hystrix';
import { opossum } from './readers/opossum';
import { polly } from './readers/polly';
import { backoff, botocore, tenacity, urllib3 } from './readers/python';
import { resilience4j } from './readers/resilience4j';
import { feign, springCloudGateway, springRetry } from './readers/spring';

export const LIBRARIES: Library[] = [
  polly,
  resilience4j,
  hystrix,
  springRetry,
  feign,
  springCloudGateway,
  urllib3,
  tenacity,
  backoff,
  botocore,
  gobreaker,
  retryablehttp,
  opossum,
  haproxy,
  kong,
  traefik,
];

const MAX_TEXT = 4000;
const ANY_HINT = new RegExp(LIBRARIES.map(({ hint }) => hint.source).join('|'));
const NO_CONTEXT: LineContext = { fields: {}, logger: '', previous: '' };

export interface ReadReport extends Pick<Report, 'wording' | 'identity' | 'passedOnBy'> {
  reading: EventReading;
}

/** A text that a library is known to write. */
export interface Recognised {
  /** Where the library's own words begin. */
  index: number;
  /** Empty if the text reports no event. */
  reports: ReadReport[];
}

export const mayBeOfLibrary = (text: string): boolean => ANY_HINT.test(text.slice(0, MAX_TEXT));

/** The wording that comes first in the text is the one that speaks. Any later one is being quoted. */
function recognise(whole: string, part: 'lines' | 'errors', context: LineContext): Recognised | null {
  if (!mayBeOfLibrary(whole)) return null;
  // .NET's JSON escapes apostrophes, and a line of it that was cut off cannot be parsed.
  const text = whole.slice(0, MAX_TEXT).replaceAll('\\u0027', "'");
  let first: Recognised | null = null;
  for (const library of LIBRARIES.filter(({ hint }) => hint.test(text))) {
    for (const wording of library[part] ?? []) {
      const match = wording.pattern.exec(text);
      if (!match || match.index >= (first?.index ?? Infinity)) continue;
      const read = wording.read ? wording.read(match, context) : null;
      if (read === undefined) continue;
      const reports = [read || []].flat().map(({ wording, identity, passedOnBy, policy = '', ...what }) => {
        const reading = { library: library.name, policy, ...what };
        return { wording, identity, passedOnBy, reading };
      });
      first = { index: match.index, reports };
    }
  }
  return first;
}

/** A message that a library logged itself. */
export const readLibraryLine = (text: string, context: LineContext): Recognised | null =>
  recognise(text, 'lines', context);

/** A text that holds an error's type or message. */
export function readError(text: string, context = NO_CONTEXT): Recognised | null {
  const found = recognise(text, 'errors', context);
  for (const { reading } of found?.reports ?? []) reading.source = 'exception';
  return found;
}

export const exceptionText = (attributes: Attributes): string =>
  `${textOf(attributes['exception.type'])}: ${textOf(attributes['exception.message'])}`;
