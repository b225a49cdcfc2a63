'use client';
import { memo } from 'react';
import { Area, Bar, ComposedChart, Line, ResponsiveContainer, XAxis, YAxis, type DotItemDotProps } from 'recharts';
import { markColor } from '../ui/tone';
import { valueOf, type Series } from './series';

const NO_MARGIN = { top: 0, right: 0, bottom: 0, left: 0 };

/** Only the marks. It is memoised, so that moving the crosshair redraws none of them. */
export const SeriesPlot = memo(function SeriesPlot({
  points,
  series,
  max,
}: {
  points: object[];
  series: Series[];
  max: number;
}) {
  return (
    <ResponsiveContainer className="[&_svg]:overflow-visible">
      <ComposedChart data={points} margin={NO_MARGIN} barCategoryGap="10%" accessibilityLayer={false}>
        <XAxis dataKey="timeMs" scale="band" hide />
        <YAxis domain={[0, max]} hide />
        {series.map(({ key, tone, kind }) => {
          const color = markColor(tone);
          const shared = { dataKey: (point: object) => valueOf(point, key), isAnimationActive: false };
          if (kind === 'bar') return <Bar key={key} {...shared} stackId="all" fill={color} />;
          // A value with a gap on both sides has no line to show it.
          const dot = ({ cx, cy, index }: DotItemDotProps) => {
            const [before, here, after] = [-1, 0, 1].map((offset) => valueOf(points[index + offset], key) !== null);
            return here && !before && !after ? <circle key={index} cx={cx} cy={cy} r={2.5} fill={color} /> : null;
          };
          const line = { ...shared, stroke: color, strokeWidth: 1.5, dot, activeDot: false };
          if (kind === 'area') return <Area key={key} {...line} fill={color} fillOpacity={0.12} />;
          return <Line key={key} {...line} strokeDasharray={kind === 'dashed' ? '4 3' : undefined} />;
        })}
      </ComposedChart>
    </ResponsiveContainer>
  );
});
