import { usePathname, useRouter, useSearchParams } from 'next/navigation';
import { useTransition } from 'react';
import { pageLink, scopeOf, type QueryParams } from '@/lib/links';

/** The URL holds all state. Show `pending` with a `BusyBar`. */
export function useUrlState() {
  const router = useRouter();
  const path = usePathname();
  const params = useSearchParams();
  const [pending, startTransition] = useTransition();
  /** This page with some parameters changed, back on its first page of results. */
  const linkWith = (changes: QueryParams) => pageLink(path, params, { page: null }, changes);
  return {
    params,
    scope: scopeOf(params),
    pending,
    linkWith,
    update: (changes: QueryParams) => startTransition(() => router.push(linkWith(changes), { scroll: false })),
    go: (href: string) => startTransition(() => router.push(href)),
  };
}
