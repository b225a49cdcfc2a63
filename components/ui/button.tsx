import clsx from 'clsx';
import type { ComponentProps } from 'react';
import { Link } from './link';

const VARIANTS = {
  primary: 'border-transparent bg-accent text-surface hover:opacity-90',
  plain: 'border-line-strong bg-surface hover:bg-sunken',
  quiet: 'border-transparent text-muted hover:bg-sunken hover:text-ink',
};

interface Look {
  variant?: keyof typeof VARIANTS;
  small?: boolean;
  className?: string;
}

/** For an element that is neither `Button` nor `ButtonLink`, such as a download. */
export function buttonClass({ variant = 'plain', small, className }: Look = {}): string {
  return clsx(
    'inline-flex shrink-0 items-center justify-center gap-1.5 rounded-md border font-medium whitespace-nowrap disabled:opacity-50 print:hidden',
    small ? 'h-7 px-2 text-xs' : 'h-8 px-2.5 text-sm',
    VARIANTS[variant],
    className,
  );
}

export function Button({ variant, small, className, ...props }: Look & ComponentProps<'button'>) {
  return <button type="button" className={buttonClass({ variant, small, className })} {...props} />;
}

export function ButtonLink({ variant, small, className, ...props }: Look & ComponentProps<typeof Link>) {
  return <Link className={buttonClass({ variant, small, className })} {...props} />;
}
