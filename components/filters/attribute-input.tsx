'use client';
import { ListFilter } from 'lucide-react';
import { useId, useState, type KeyboardEvent } from 'react';
import { pageLink } from '@/lib/links';
import { BusyBar } from '../ui/busy-bar';
import { Input } from '../ui/form';
import { useFetched } from '../ui/use-api';
import { useUrlState } from './use-url-state';

const TYPING_PAUSE_MS = 150;

/** Adds a filter on any attribute. It suggests keys, and then that key's values. */
export function AttributeInput({ table }: { table: 'spans' | 'logs' }) {
  const { params, scope, update, pending } = useUrlState();
  const [typed, setTyped] = useState('');
  const [open, setOpen] = useState(false);
  const [active, setActive] = useState(-1);
  const listId = useId();
  const { from, to, service } = scope;
  const answer = useFetched<{ suggestions: string[] }>(
    open ? pageLink('/api/v1/suggestions/attributes', { table, from, to, service, typed }) : null,
    TYPING_PAUSE_MS,
  );
  // Any filter can still be typed out when suggestions fail.
  const suggestions = !answer || answer instanceof Error ? [] : answer.suggestions;

  function type(text: string) {
    setTyped(text);
    setActive(-1);
    setOpen(true);
  }
  function add(filter: string) {
    type('');
    setOpen(false);
    if (filter) update({ attr: [...new Set([...params.getAll('attr'), filter])] });
  }
  const choose = (suggestion: string) => (/[=~]/.test(typed) ? add(suggestion) : type(suggestion));
  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      const next = Math.max(-1, Math.min(suggestions.length - 1, active + step));
      setOpen(true);
      setActive(next);
      document.getElementById(`${listId}-${next}`)?.scrollIntoView({ block: 'nearest' });
    }
    if (event.key === 'Escape') setOpen(false);
    if (event.key !== 'Enter') return;
    if (suggestions[active]) choose(suggestions[active]);
    else add(typed.trim());
  }

  return (
    <div className="relative min-w-0 flex-1 basis-60">
      <ListFilter aria-hidden className="absolute top-2.25 left-2 text-muted" />
      <Input
        role="combobox"
        aria-label="Filter by attribute"
        aria-autocomplete="list"
        aria-expanded={suggestions.length > 0}
        aria-controls={listId}
        aria-activedescendant={suggestions[active] && `${listId}-${active}`}
        autoComplete="off"
        autoCapitalize="off"
        placeholder="Attribute: key=value, key!=value, key~text"
        value={typed}
        onChange={(event) => type(event.target.value)}
        onFocus={() => setOpen(true)}
        onBlur={() => setOpen(false)}
        onKeyDown={onKeyDown}
        className="w-full pl-7"
      />
      <ul
        id={listId}
        role="listbox"
        aria-label="Suggestions"
        hidden={!suggestions.length}
        onMouseDown={(event) => event.preventDefault()}
        className="floating absolute inset-x-0 top-9 z-20 max-h-72 overflow-y-auto p-1"
      >
        {suggestions.map((suggestion, i) => (
          <li
            key={suggestion}
            id={`${listId}-${i}`}
            role="option"
            aria-selected={i === active}
            onClick={() => choose(suggestion)}
            className="cursor-pointer truncate rounded px-2 py-1 hover:bg-sunken aria-selected:bg-accent-mark/10 aria-selected:text-accent"
          >
            {suggestion}
          </li>
        ))}
      </ul>
      <BusyBar busy={pending} />
    </div>
  );
}
