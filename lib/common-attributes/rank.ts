import type { Span } from '../telemetry/span';
import { attributeReader, restatesFailure, type AttributeReader } from './read-attributes';
import type { ServiceAttribute, CommonAttribute, ValueShares } from './common-attribute';

export interface WeightedTrace {
  spans: readonly Span[];
  weight: number;
}

const LEAST_DIFFERENCE = 0.15;
/** In standard deviations. Hundreds of values are tried, so the usual two would find something every time. */
const LEAST_CERTAINTY = 3.5;
const FEWEST_SHARING = 3;
/** An attribute that fewer of a service's failed traces have says little about them all. */
const LEAST_SHARE_WITH_ATTRIBUTE = 0.1;
const MOST_VALUES = 4;
const MOST_ATTRIBUTES = 6;
/** Two values whose traces overlap this much tell the same thing. */
const ALIKE = 0.95;

interface Population {
  weight: number;
  squares: number;
}

/** `split` shares a trace's weight among its values, where `weight` gives all of it to each. */
type TracesWithValue = { weight: number; split: number; traces: Set<WeightedTrace> };

interface Tally {
  services: Map<string, Population>;
  attributes: Map<ServiceAttribute, Population & { values: Map<string, TracesWithValue> }>;
}

function entry<Key, Value>(map: Map<Key, Value>, key: Key, fresh: () => Value): Value {
  if (!map.has(key)) map.set(key, fresh());
  return map.get(key)!;
}

function tally(traces: readonly WeightedTrace[], attributesOf: AttributeReader): Tally {
  const { services, attributes }: Tally = { services: new Map(), attributes: new Map() };
  for (const trace of traces) {
    const { spans, weight } = trace;
    function join(population: Population) {
      population.weight += weight;
      population.squares += weight ** 2;
    }
    for (const service of new Set(spans.map((span) => span.service)))
      join(entry(services, service, () => ({ weight: 0, squares: 0 })));
    for (const [attribute, values] of attributesOf(spans)) {
      const own = entry(attributes, attribute, () => ({
        weight: 0,
        squares: 0,
        values: new Map<string, TracesWithValue>(),
      }));
      join(own);
      for (const value of values) {
        const withValue = entry(own.values, value, (): TracesWithValue => ({ weight: 0, split: 0, traces: new Set() }));
        withValue.weight += weight;
        withValue.split += weight / values.size;
        withValue.traces.add(trace);
      }
    }
  }
  return { services, attributes };
}

/** The lesser of two tests of proportions, since each is too eager at one end of the scale. */
function certainty({ failed, healthy }: ValueShares, populations: [Population, Population]): number {
  const [n, m] = populations.map(({ weight, squares }) => weight ** 2 / squares) as [number, number];
  const pooled = (failed * n + healthy * m) / (n + m);
  const angle = (share: number) => 2 * Math.asin(Math.sqrt(share));
  const effect = Math.min((failed - healthy) / Math.sqrt(pooled * (1 - pooled)), angle(failed) - angle(healthy));
  return effect / Math.sqrt(1 / n + 1 / m);
}

type Candidate = { attribute: CommonAttribute; difference: number; traces: Set<WeightedTrace> };

function candidate(attribute: ServiceAttribute, failed: Tally, healthy: Tally): Candidate | undefined {
  const [inFailed, inHealthy] = [failed.attributes.get(attribute)!, healthy.attributes.get(attribute)];
  // A hung process exports nothing, so only traces that could have had the attribute count. A span attribute that
  // no healthy request has at all was set by the failure.
  const [ours, theirs] =
    attribute.source === 'resource'
      ? [failed, healthy].map(({ services }) => services.get(attribute.service))
      : [inFailed, inHealthy];
  if (!ours || !theirs || ours.weight < LEAST_SHARE_WITH_ATTRIBUTE * failed.services.get(attribute.service)!.weight)
    return undefined;

  const shareOf = (some: TracesWithValue | undefined, all: Population, key: 'weight' | 'split' = 'weight') =>
    Math.min(1, (some?.[key] ?? 0) / all.weight);
  const values = [...new Set([...inFailed.values.keys(), ...(inHealthy?.values.keys() ?? [])])].map((value) => {
    const [bad, good] = [inFailed.values.get(value), inHealthy?.values.get(value)];
    const shares = { value, failed: shareOf(bad, ours), healthy: shareOf(good, theirs) };
    // Retries add values to a failed trace, which inflates the first; being cut short removes some, which inflates the second.
    const difference = Math.min(
      shares.failed - shares.healthy,
      shareOf(bad, ours, 'split') - shareOf(good, theirs, 'split'),
    );
    return { shares, difference, bad: bad?.traces ?? new Set<WeightedTrace>(), good: good?.traces ?? [] };
  });
  const best = values.reduce((most, one) => (one.difference > most.difference ? one : most));
  if (best.difference < LEAST_DIFFERENCE || best.bad.size < FEWEST_SHARING) return undefined;
  if (restatesFailure(attribute, best.shares.value)) return undefined;
  if (!(certainty(best.shares, [ours, theirs]) >= LEAST_CERTAINTY)) return undefined;

  const others = values.filter((one) => one !== best).map(({ shares }) => shares);
  const shown = others.sort((a, b) => b.failed + b.healthy - a.failed - a.healthy).slice(0, MOST_VALUES - 1);
  return {
    attribute: { ...attribute, values: [best.shares, ...shown], otherValues: others.length - shown.length, alike: [] },
    difference: best.difference,
    traces: new Set([...best.bad, ...best.good]),
  };
}

function areAlike(a: Candidate, b: Candidate): boolean {
  const shared = [...a.traces].filter((trace) => b.traces.has(trace)).length;
  return shared >= ALIKE * Math.max(a.traces.size, b.traces.size);
}

/** The attributes that set failed traces apart from healthy ones, most telling first. None if only chance does. */
export function rankCommonAttributes(
  failed: readonly WeightedTrace[],
  healthy: readonly WeightedTrace[],
): CommonAttribute[] {
  const attributesOf = attributeReader();
  const [ofFailed, ofHealthy] = [tally(failed, attributesOf), tally(healthy, attributesOf)];
  const fieldOrder = ({ attribute }: Candidate) =>
    ['instance', 'version', 'environment', 'address'].indexOf(attribute.key);
  const candidates = [...ofFailed.attributes.keys()]
    .flatMap((attribute) => candidate(attribute, ofFailed, ofHealthy) ?? [])
    .sort((a, b) => b.difference - a.difference);

  const kept = candidates
    .filter(({ attribute }) => attribute.source === 'field')
    .sort((a, b) => fieldOrder(a) - fieldOrder(b));
  for (const one of candidates.filter(({ attribute }) => attribute.source !== 'field')) {
    const [key, { value }] = [one.attribute.key, one.attribute.values[0]];
    const twin = kept.find((other) => areAlike(one, other))?.attribute;
    if (!twin) kept.push(one);
    else if (![{ ...twin, ...twin.values[0] }, ...twin.alike].some((told) => told.key === key && told.value === value))
      twin.alike.push({ key, value });
  }
  const rounded = ({ difference }: Candidate) => Math.round(difference * 100);
  return kept
    .sort((a, b) => rounded(b) - rounded(a))
    .slice(0, MOST_ATTRIBUTES)
    .map(({ attribute }) => attribute);
}
