import { ChevronLeft, ChevronRight } from 'lucide-react';
import { formatCount } from '@/lib/format';
import { ButtonLink } from './button';

const PAGE_SIZE = 50;

/** The page that a URL asks for, from 1, and its slice of the rows. */
export function pageOf(query: URLSearchParams): { page: number; limit: number; offset: number } {
  const page = /^[1-9]\d{0,5}$/.test(query.get('page') ?? '') ? Number(query.get('page')) : 1;
  return { page, limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE };
}

export function Pager({ page, total, linkTo }: { page: number; total: number; linkTo: (page: number) => string }) {
  const last = Math.max(1, Math.ceil(total / PAGE_SIZE));
  if (page === 1 && last === 1) return null;
  return (
    <nav aria-label="Result pages" className="flex items-center justify-end gap-2">
      <span className="text-muted tabular-nums">
        Page {formatCount(page)} of {formatCount(last)}
      </span>
      {page > 1 && (
        <ButtonLink href={linkTo(Math.min(last, page - 1))}>
          <ChevronLeft aria-hidden /> Previous
        </ButtonLink>
      )}
      {page < last && (
        <ButtonLink href={linkTo(page + 1)}>
          Next <ChevronRight aria-hidden />
        </ButtonLink>
      )}
    </nav>
  );
}
