import clsx from 'clsx';
import type { ComponentProps, ReactNode } from 'react';

const CONTROL =
  'min-w-0 rounded-md border border-line-strong bg-surface px-2 text-sm text-ink placeholder:text-muted disabled:opacity-50';

interface FieldProps {
  label: string;
  hint?: ReactNode;
  error?: string;
  className?: string;
  /** One `Input`, `Select` or `Textarea`. */
  children: ReactNode;
}

export function Field({ label, hint, error, className, children }: FieldProps) {
  return (
    <div className={clsx('flex min-w-0 flex-col gap-1', className)}>
      <label className="flex flex-col gap-1">
        <span className="text-xs font-medium text-muted">{label}</span>
        {children}
      </label>
      {hint && <p className="text-xs text-muted">{hint}</p>}
      {error && (
        <p role="alert" className="text-xs text-error">
          {error}
        </p>
      )}
    </div>
  );
}

export const Input = ({ className, ...props }: ComponentProps<'input'>) => (
  <input className={clsx(CONTROL, 'h-8', className)} {...props} />
);

export const Select = ({ className, ...props }: ComponentProps<'select'>) => (
  <select className={clsx(CONTROL, 'h-8', className)} {...props} />
);

export const Textarea = ({ className, ...props }: ComponentProps<'textarea'>) => (
  <textarea className={clsx(CONTROL, 'py-1.5', className)} {...props} />
);

export function Checkbox({ label, ...props }: { label: ReactNode } & ComponentProps<'input'>) {
  return (
    <label className="inline-flex min-h-6 items-center gap-2">
      <input type="checkbox" className="size-4 accent-accent-mark" {...props} />
      {label}
    </label>
  );
}
