import type { Attributes } from '@/lib/telemetry/span';
import { Facts } from './facts';
import { Link } from './link';

const LONGEST_LINKED = 120;

/** With `linkTo`, a short value leads to whatever else has it. */
export function AttributeList({
  attributes,
  linkTo,
}: {
  attributes: Attributes;
  linkTo?: (key: string, value: string) => string;
}) {
  const facts = Object.entries(attributes)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, value]) => {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      const linked = linkTo && typeof value !== 'object' && text && text.length <= LONGEST_LINKED;
      const shown = linked ? (
        <Link href={linkTo(key, text)} className="hover:underline">
          {text}
        </Link>
      ) : (
        <span className="whitespace-pre-wrap">{text}</span>
      );
      return [key, shown] as const;
    });
  return <Facts facts={facts} />;
}
