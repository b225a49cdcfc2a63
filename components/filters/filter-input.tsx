'use client';
import clsx from 'clsx';
import { useState, type ComponentProps } from 'react';
import { BusyBar } from '../ui/busy-bar';
import { Input } from '../ui/form';
import { useUrlState } from './use-url-state';

/** A text filter, applied on Enter or on leaving the field. `name` is its URL parameter. */
export function FilterInput({
  name,
  label,
  className,
  ...props
}: { name: string; label: string } & ComponentProps<'input'>) {
  const { params, update, pending } = useUrlState();
  const applied = params.get(name) ?? '';
  const [draft, setDraft] = useState({ over: applied, text: applied });
  if (draft.over !== applied) setDraft({ over: applied, text: applied });
  const apply = () => draft.text.trim() !== applied && update({ [name]: draft.text.trim() });
  return (
    <>
      <Input
        aria-label={label}
        placeholder={label}
        value={draft.text}
        onChange={(event) => setDraft({ over: applied, text: event.target.value })}
        onBlur={apply}
        onKeyDown={(event) => event.key === 'Enter' && apply()}
        className={clsx(className, applied && 'border-accent-mark!')}
        {...props}
      />
      <BusyBar busy={pending} />
    </>
  );
}
