'use client';
import clsx from 'clsx';
import { BusyBar } from '../ui/busy-bar';
import { Select } from '../ui/form';
import { useUrlState } from './use-url-state';

interface Props {
  /** The URL parameter. */
  name: string;
  label: string;
  /** What no choice means: "All routes". */
  all: string;
  options: readonly (string | { value: string; label: string })[];
  /** Parameters that no longer apply once this one changes. */
  resets?: string[];
}

export function FilterSelect({ name, label, all, options, resets = [] }: Props) {
  const { params, update, pending } = useUrlState();
  const value = params.get(name) ?? '';
  const choices = options.map((option) => (typeof option === 'string' ? { value: option, label: option } : option));
  // A link may filter on something that has no data in this range; it must still show as set.
  if (value && !choices.some((choice) => choice.value === value)) choices.unshift({ value, label: value });
  return (
    <>
      <Select
        aria-label={label}
        value={value}
        onChange={(event) =>
          update({ ...Object.fromEntries(resets.map((key) => [key, null])), [name]: event.target.value })
        }
        className={clsx(
          'truncate max-sm:flex-1 max-sm:basis-2/5 sm:max-w-48',
          value && 'border-accent-mark! font-medium',
        )}
      >
        <option value="">{all}</option>
        {choices.map((choice) => (
          <option key={choice.value} value={choice.value}>
            {choice.label}
          </option>
        ))}
      </Select>
      <BusyBar busy={pending} />
    </>
  );
}
