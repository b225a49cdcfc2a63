'use client';
import { useMemo } from 'react';
import { wholeBuckets, withGaps } from '@/lib/charts/buckets';
import { valueTicks } from '@/lib/charts/ticks';
import { formatDuration, formatShare } from '@/lib/format';
import type { TimeRange } from '@/lib/time-range';
import { markColor, TONE_TEXT, type Tone } from '../ui/tone';
import { useCrosshair } from './crosshair';
import { valueOf, type Series } from './series';
import { SeriesPlot } from './series-plot';
import { placeIn } from './time-axis';
import { TimeFrame, type TimeFrameProps } from './time-frame';

/** A moment, such as a deploy; with `toMs`, a period. */
export interface Marker {
  timeMs: number;
  toMs?: number;
  label: string;
  tone?: Tone;
  /** One character on the marker's flag, so that colour is not its only signal. */
  symbol?: string;
  /** What that symbol means, for the legend: `new version`. */
  legend?: string;
}

interface Props extends Pick<TimeFrameProps, 'label' | 'range' | 'stepMs' | 'requests'> {
  /** `timeMs` is a bucket's start. Leave out a bucket, or a value, to get a gap. */
  points: readonly { timeMs: number }[];
  series: Series[];
  unit: keyof typeof FORMATS;
  markers?: Marker[];
  /** A level to draw across the chart, such as a limit. */
  threshold?: { value: number; label: string };
  height?: number;
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const FORMATS = { count: (value: number) => compact.format(value), share: formatShare, ms: formatDuration };
const MOST_MARKERS_TOLD = 5;

function SeriesValue({ series: { label, tone, kind }, value }: { series: Series; value?: string }) {
  const shape =
    kind === 'bar' ? 'size-2 rounded-xs border-4' : `w-3 border-t-2 ${kind === 'dashed' ? 'border-dotted' : ''}`;
  return (
    <li className="flex items-center gap-1.5">
      <span className={`shrink-0 ${shape}`} style={{ borderColor: markColor(tone) }} />
      <span className="truncate text-muted">{label}</span>
      {value && <span className="ml-auto font-medium tabular-nums">{value}</span>}
    </li>
  );
}

export function TimeChart({ points, series, unit, markers = [], threshold, height = 140, ...frame }: Props) {
  const { stepMs } = frame;
  const { fromMs, toMs } = frame.range;
  const originMs = points[0]?.timeMs ?? 0;
  const range = wholeBuckets(frame.range, { stepMs, originMs });
  const format = FORMATS[unit];
  const filled = useMemo(
    () => withGaps(points, { fromMs, toMs }, { stepMs, originMs }),
    [points, fromMs, toMs, stepMs, originMs],
  );

  const highest = filled.reduce((most, point) => {
    const values = series.map(({ key }) => valueOf(point, key) ?? 0);
    return Math.max(
      most,
      ...values,
      values.reduce((sum, value, i) => sum + (series[i]!.kind === 'bar' ? value : 0), 0),
    );
  }, threshold?.value ?? 0);
  const ticks = valueTicks(highest || (unit === 'share' ? 0.01 : 0), height < 100 ? 3 : 4);
  const max = ticks.at(-1)!;
  const atLevel = (value: number) => ({ bottom: `${(value / max) * 100}%` });

  const pointAt = (ms: number) => filled[Math.floor((ms - range.fromMs) / stepMs)];
  const valuesOf = (point?: object) =>
    series.map((one) => {
      const value = valueOf(point, one.key);
      return <SeriesValue key={one.key} series={one} value={point && (value === null ? '–' : format(value))} />;
    });
  const markersIn = (window: TimeRange) =>
    markers.filter((marker) => marker.timeMs < window.toMs && (marker.toMs ?? marker.timeMs) >= window.fromMs);
  const crosshair = useCrosshair();

  function tooltip(bucketMs: number) {
    const labels = [...new Set(markersIn({ fromMs: bucketMs, toMs: bucketMs + stepMs }).map(({ label }) => label))];
    return (
      <ul>
        {valuesOf(pointAt(bucketMs))}
        {labels.slice(0, MOST_MARKERS_TOLD).map((label) => (
          <li key={label} className="mt-1 border-t pt-1 wrap-anywhere">
            {label}
          </li>
        ))}
      </ul>
    );
  }
  const gutter = ticks.map((tick) => (
    <span
      key={tick}
      aria-hidden
      style={atLevel(tick)}
      className="absolute right-1.5 translate-y-1/2 text-[0.6875rem] whitespace-nowrap text-muted tabular-nums"
    >
      {tick ? format(tick) : 0}
    </span>
  ));

  return (
    <figure className="min-w-0 pt-2">
      <TimeFrame {...frame} {...{ originMs, height, tooltip, gutter }}>
        {ticks.slice(1).map((tick) => (
          <div key={tick} className="absolute inset-x-0 border-t" style={atLevel(tick)} />
        ))}
        <div aria-hidden className="absolute inset-0">
          <SeriesPlot points={filled} series={series} max={max} />
        </div>
        {!points.length && <p className="absolute inset-0 grid place-items-center text-muted">No data in this range</p>}
        {threshold && (
          <div
            className="absolute inset-x-0 border-b border-dashed border-muted text-right text-xs text-muted"
            style={atLevel(threshold.value)}
          >
            {threshold.label}
          </div>
        )}
        {markersIn(range).map(({ timeMs, toMs = timeMs, label, tone = 'neutral', symbol = '▾' }, i) => (
          <div
            key={i}
            role="img"
            aria-label={label}
            className="absolute inset-y-0 border-l border-dashed border-current/70 bg-current/10"
            style={{ ...placeIn(range, { fromMs: timeMs, toMs }), color: markColor(tone) }}
          >
            <span className={`absolute -top-3.5 -translate-x-1/2 text-[0.625rem] leading-3 ${TONE_TEXT[tone]}`}>
              {symbol}
            </span>
          </div>
        ))}
      </TimeFrame>
      <ul className="mt-1 flex flex-wrap gap-x-3 pl-12 text-xs">
        {valuesOf(crosshair === null ? undefined : pointAt(crosshair))}
      </ul>
      {/* On a line of their own, or the values above would push them down as the pointer moves. */}
      <ul className="flex flex-wrap gap-x-3 pl-12 text-xs empty:hidden">
        {[...new Map(markersIn(range).map((marker) => [marker.legend, marker])).values()].map(
          ({ legend, symbol, tone = 'neutral' }) =>
            legend && (
              <li key={legend} className="text-muted">
                <span aria-hidden className={TONE_TEXT[tone]}>
                  {symbol}
                </span>{' '}
                {legend}
              </li>
            ),
        )}
      </ul>
    </figure>
  );
}
