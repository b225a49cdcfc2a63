import type { Attributes } from '@/lib/telemetry/span';
import { Facts } from './facts';
import { Link } from './link';

/** A longer value, such as a query or a stack trace, gets the full width. */
const LONGEST_BESIDE_KEY = 80;

interface Props {
  attributes: Attributes;
  /** Where a short value leads: to whatever else has it. */
  linkTo?: (key: string, value: string) => string;
}

export function AttributeList({ attributes, linkTo }: Props) {
  const entries = Object.entries(attributes)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, value]) => ({ key, text: typeof value === 'string' ? value : JSON.stringify(value) }));
  const shown = (key: string, text: string) =>
    linkTo && text ? (
      <Link href={linkTo(key, text)} className="block hover:underline">
        {text}
      </Link>
    ) : (
      text || '""'
    );
  return (
    <>
      <Facts
        facts={entries
          .filter(({ text }) => text.length <= LONGEST_BESIDE_KEY)
          .map(({ key, text }) => [key, shown(key, text)])}
      />
      {entries
        .filter(({ text }) => text.length > LONGEST_BESIDE_KEY)
        .map(({ key, text }) => (
          <div key={key} className="mt-1 wrap-anywhere">
            <p className="text-muted">{key}</p>
            <p className="rounded bg-sunken p-1.5 font-mono whitespace-pre-wrap">{text}</p>
          </div>
        ))}
    </>
  );
}
