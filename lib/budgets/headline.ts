import { countOf } from '@/lib/format';
import type { Budgets } from './budgets';

/** The page's answer, and a line on how much it rests on. */
export function budgetSentences({ findings: [worst, ...others], hops }: Budgets): { headline: string; detail: string } {
  const known = hops.filter(({ limits }) => limits.length).length;
  const coverage = `A limit was seen on ${known} of ${countOf(hops.length, 'hop')}; one shows only when it fires or is declared.`;
  if (!worst) {
    const headline = known
      ? 'Every timeout that was seen fits within its caller’s.'
      : 'No timeout has fired or been declared.';
    return { headline, detail: coverage };
  }
  const more = others.length ? ` ${countOf(others.length, 'more finding')} below.` : '';
  return { headline: worst.message, detail: `${worst.suggestion.action}${more} ${coverage}` };
}
