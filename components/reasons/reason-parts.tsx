import { REASON_LABELS, type Evidence, type Reason } from '@/lib/reasons/reason';
import { Badge } from '../ui/badge';
import { Link } from '../ui/link';

function ReasonBadge({ reason: { kind } }: { reason: Reason }) {
  return <Badge tone={kind === 'unknown' ? 'neutral' : 'accent'}>{REASON_LABELS[kind]}</Badge>;
}

export function ReasonTitle({ reason }: { reason: Reason }) {
  return (
    <span className="flex items-center gap-2">
      Why <ReasonBadge reason={reason} />
    </span>
  );
}

export const confidenceHint = ({ kind, confidence }: Reason): string | undefined =>
  kind === 'unknown' ? undefined : `${confidence} confidence`;

export function EvidenceList({ evidence }: { evidence: readonly Evidence[] }) {
  if (!evidence.length) return null;
  return (
    <ul aria-label="Evidence" className="flex list-disc flex-col gap-1 pl-4 wrap-anywhere marker:text-line-strong">
      {evidence.map(({ message, url }, i) => (
        <li key={i}>
          {message}{' '}
          {url && (
            <Link href={url} className="link whitespace-nowrap text-accent">
              {url.startsWith('/traces/') ? 'Open the trace' : 'List the requests'}
            </Link>
          )}
        </li>
      ))}
    </ul>
  );
}
