import type { ReactNode } from 'react';
import { Link } from './link';
import { markColor, type Tone } from './tone';

/** Marks a figure that was scaled up from sampled traces. */
export function Estimate() {
  return (
    <span title="Estimated from sampled traces" className="font-normal text-muted">
      <span aria-hidden>≈</span>
      <span className="sr-only">an estimated </span>
    </span>
  );
}

interface Props {
  label: string;
  value: ReactNode;
  detail?: ReactNode;
  /** The requests behind the figure. */
  href?: string;
  /** The colour of the figure's series in the charts. */
  tone?: Tone;
  estimated?: boolean;
}

export function Stat({ label, value, detail, href, tone, estimated }: Props) {
  const body = (
    <>
      <span className="flex items-center gap-1.5 text-xs text-muted">
        {tone && <span className="size-2 rounded-xs" style={{ background: markColor(tone) }} />}
        {label}
      </span>
      <span className="block text-xl font-semibold tracking-tight tabular-nums wrap-anywhere">
        {estimated && <Estimate />}
        {value}
      </span>
      {detail && <span className="block text-xs text-muted">{detail}</span>}
    </>
  );
  const cell = 'min-w-0 flex-1 basis-28 border-r border-b px-4 py-2.5 -outline-offset-2';
  return href ? (
    <Link href={href} className={`${cell} hover:bg-sunken`}>
      {body}
    </Link>
  ) : (
    <div className={cell}>{body}</div>
  );
}

/** One strip of `Stat`s, which wraps on a narrow screen. */
export function Stats({ children }: { children: ReactNode }) {
  return (
    <div className="overflow-hidden rounded-lg border bg-surface">
      <div className="-mr-px -mb-px flex flex-wrap">{children}</div>
    </div>
  );
}
