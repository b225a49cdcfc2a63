import clsx from 'clsx';
import { Maximize, ZoomIn } from 'lucide-react';
import { useLayoutEffect, useMemo, useRef, useState } from 'react';
import type { Scope } from '@/lib/links';
import { isTroubled, type MapView } from '@/lib/service-map/focus';
import { LABEL_LINE_HEIGHT, LABEL_WIDTH, layOut } from '@/lib/service-map/layout';
import { hopLink } from '@/lib/service-map/links';
import { useUrlState } from '../filters/use-url-state';
import { Button } from '../ui/button';
import { Link } from '../ui/link';
import { markColor, TONE_TEXT, type Tone } from '../ui/tone';
import { edgeLines } from './edge-lines';
import { MapLegend } from './map-legend';
import { MapNode } from './map-node';

interface MapProps {
  view: MapView;
  selected?: string;
  scope: Scope;
}

const EDGE_TONES: Tone[] = ['neutral', 'accent', 'timeout', 'fault'];
/** A map that would have to shrink more than this to fit is scrolled instead. */
const LEAST_READABLE_SCALE = 0.75;
const MOST_HEIGHT = 720;

const toneOf = (edge: MapView['edges'][number]): Tone =>
  edge.atFault ? 'fault' : isTroubled(edge) ? 'timeout' : edge.onPath ? 'accent' : 'neutral';

export default function MapCanvas({ view, selected, scope }: MapProps) {
  const { linkWith } = useUrlState();
  const labels = useMemo(() => view.edges.map((edge) => (edge.labelled ? edgeLines(edge) : [])), [view]);
  const layout = useMemo(
    () =>
      layOut(
        view,
        labels.map((lines) => lines.length),
      ),
    [view, labels],
  );
  const { width, height } = layout;
  const frame = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  const [shrunk, setShrunk] = useState(false);
  const fitting = Math.min(1, room / width);
  const readable = fitting >= LEAST_READABLE_SCALE ? fitting : 0.9;
  const scale = shrunk ? Math.min(fitting, MOST_HEIGHT / height) : readable;

  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => setRoom(frame.current?.clientWidth ?? 0));
    observer.observe(frame.current!);
    return () => observer.disconnect();
  }, []);
  const { x = 0, y = 0 } =
    layout.nodes[
      Math.max(
        0,
        view.nodes.findIndex(({ name }) => name === selected),
      )
    ] ?? {};
  useLayoutEffect(() => {
    const box = frame.current!;
    box.scrollTo(x * scale - box.clientWidth / 2, y * scale - box.clientHeight / 2);
  }, [x, y, scale, room]);

  const byRisingTone = view.edges.map((edge, i) => ({ edge, i, tone: toneOf(edge) }));
  byRisingTone.sort((a, b) => EDGE_TONES.indexOf(a.tone) - EDGE_TONES.indexOf(b.tone));
  return (
    <>
      <div
        ref={frame}
        role="group"
        aria-label="Service map"
        tabIndex={0}
        className="overflow-auto"
        style={{ maxHeight: MOST_HEIGHT }}
      >
        <div
          className="mx-auto overflow-clip"
          style={{ width: Math.floor(width * scale), height: Math.floor(height * scale) }}
        >
          <div className="relative origin-top-left" style={{ width, height, scale }}>
            <svg aria-hidden width={width} height={height} fill="none">
              {EDGE_TONES.map((tone) => (
                <marker
                  key={tone}
                  id={`arrow-${tone}`}
                  markerUnits="userSpaceOnUse"
                  markerWidth={8}
                  markerHeight={8}
                  refX={7}
                  refY={4}
                  orient="auto"
                >
                  <path d="M0 0 8 4 0 8Z" fill={markColor(tone)} />
                </marker>
              ))}
              {byRisingTone.map(({ edge, i, tone }) => (
                <path
                  key={i}
                  d={layout.edges[i]!.path}
                  stroke={markColor(tone)}
                  strokeWidth={tone === 'fault' ? 3 : tone === 'neutral' ? 1.25 : 2}
                  strokeDasharray={edge.breaker?.state === 'open' ? '6 4' : undefined}
                  opacity={selected && !edge.onPath ? 0.4 : 1}
                  markerEnd={`url(#arrow-${tone})`}
                />
              ))}
            </svg>
            {view.nodes.map((node, i) => (
              <MapNode
                key={node.name}
                node={node}
                centre={layout.nodes[i]!}
                selected={node.name === selected}
                href={linkWith({ node: node.name === selected ? null : node.name, service: null })}
              />
            ))}
            {view.edges.map(
              ({ caller, callee }, i) =>
                labels[i]!.length > 0 && (
                  <Link
                    key={i}
                    href={hopLink(caller, callee, scope)}
                    style={{
                      left: layout.edges[i]!.label.x,
                      top: layout.edges[i]!.label.y,
                      maxWidth: LABEL_WIDTH,
                      lineHeight: `${LABEL_LINE_HEIGHT}px`,
                    }}
                    className="absolute flex min-h-6 -translate-1/2 flex-col justify-center rounded bg-surface px-1 text-center text-xs whitespace-nowrap tabular-nums hover:bg-sunken"
                  >
                    <span className="sr-only">
                      {caller} to {callee}:
                    </span>
                    {labels[i]!.map(({ text, tone }) => (
                      <span key={text} className={clsx(TONE_TEXT[tone], tone === 'timeout' && 'font-medium')}>
                        {text}
                      </span>
                    ))}
                  </Link>
                ),
            )}
          </div>
        </div>
      </div>
      <div className="flex flex-wrap items-center gap-x-4 gap-y-1 border-t px-4 py-2 text-xs text-muted">
        <MapLegend />
        {(width * readable > room + 1 || height * readable > MOST_HEIGHT) && (
          <Button small onClick={() => setShrunk(!shrunk)} className="ml-auto">
            {shrunk ? <ZoomIn aria-hidden /> : <Maximize aria-hidden />}
            {shrunk ? 'Zoom in' : 'Fit'}
          </Button>
        )}
      </div>
    </>
  );
}
