'use client';
import { X } from 'lucide-react';
import { Link } from '../ui/link';
import { useUrlState } from './use-url-state';

/** Shows the filters that have no field of their own, each as a link that removes it. `prefixes` is by URL parameter. */
export function FilterChips({ prefixes }: { prefixes: Record<string, string> }) {
  const { params, linkWith } = useUrlState();
  const chips = Object.entries(prefixes).flatMap(([name, prefix]) =>
    [...new Set(params.getAll(name))].filter(Boolean).map((value) => ({
      text: prefix + value,
      href: linkWith({ [name]: params.getAll(name).filter((other) => other !== value) }),
    })),
  );
  if (!chips.length) return null;
  return (
    <div className="flex w-full flex-wrap gap-1.5">
      {chips.map(({ text, href }) => (
        <Link
          key={href}
          href={href}
          scroll={false}
          aria-label={`Remove the filter ${text}`}
          className="flex h-6.5 max-w-full items-center gap-1 rounded-md bg-accent-mark/10 px-2 text-xs font-medium text-accent hover:bg-accent-mark/20"
        >
          <span className="truncate">{text}</span>
          <X aria-hidden />
        </Link>
      ))}
    </div>
  );
}
