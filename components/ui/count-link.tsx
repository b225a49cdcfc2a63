import { formatCount } from '@/lib/format';
import { Link } from './link';
import { Estimate } from './stat';
import { NO_VALUE } from './table';

/** A count in a table, which leads to what it counts. None is a quiet dash. */
export function CountLink({ count, href, estimated }: { count: number; href: string; estimated?: boolean }) {
  if (count < 0.5) return NO_VALUE;
  return (
    <Link href={href} className="link">
      {estimated && <Estimate />}
      {formatCount(count)}
    </Link>
  );
}
