'use client';
import { Command } from 'cmdk';
import { Search } from 'lucide-react';
import { useEffect, useEffectEvent, useState } from 'react';
import { looksLikeId } from '@/lib/jump-target';
import { jumpLink, pageLink, requestsLink, serviceLink } from '@/lib/links';
import { THEMES } from '@/lib/preferences';
import { RANGE_PRESETS } from '@/lib/range-presets';
import { useUrlState } from '../filters/use-url-state';
import { BusyBar } from '../ui/busy-bar';
import { Button } from '../ui/button';
import { fetchJson } from '../ui/use-api';
import { PAGE_GROUPS } from './pages';
import { useSavePreference } from './settings';

type Choice = [label: string, run: () => void];

const MOST_IN_GROUP = 12;

const isField = (target: EventTarget | null) => target instanceof Element && target.matches('input, textarea');

/** Goes anywhere by name or id. An id pasted outside any field jumps without opening it. */
export function CommandPalette() {
  const { scope, go, update, pending } = useUrlState();
  const save = useSavePreference();
  const [open, setOpen] = useState(false);
  const [text, setText] = useState('');
  const [services, setServices] = useState<string[]>([]);

  function show(shown: boolean) {
    setOpen(shown);
    setText('');
    if (!shown) return;
    // Without the names, the palette still does everything else.
    fetchJson<{ services: string[] }>(
      pageLink('/api/v1/suggestions/services', { from: scope.from, to: scope.to }),
    ).then(
      (found) => setServices(found.services),
      () => setServices([]),
    );
  }
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    if (event.key !== 'k' || !(event.metaKey || event.ctrlKey)) return;
    event.preventDefault();
    show(!open);
  });
  const onPaste = useEffectEvent((event: ClipboardEvent) => {
    const pasted = event.clipboardData?.getData('text') ?? '';
    if (!isField(event.target) && looksLikeId(pasted)) go(jumpLink(pasted, scope));
  });
  useEffect(() => {
    const listening = new AbortController();
    document.addEventListener('keydown', (event) => onKey(event), listening);
    document.addEventListener('paste', (event) => onPaste(event), listening);
    return () => listening.abort();
  }, []);

  const typed = text.trim();
  const matching = (choices: Choice[]) =>
    choices.filter(([label]) => label.toLowerCase().includes(typed.toLowerCase())).slice(0, MOST_IN_GROUP);
  const groups: Record<string, Choice[]> = {
    Pages: matching(PAGE_GROUPS.flat().map(({ label, path }) => [label, () => go(pageLink(path, scope))])),
    Requests: matching([
      ['Requests that timed out', () => go(requestsLink(scope, { outcome: 'timeout' }))],
      ['Slowest requests', () => go(requestsLink(scope, { sort: 'slowest' }))],
    ]),
    Services: matching(services.map((name) => [name, () => go(serviceLink(name, scope))])),
    'Time range': matching(RANGE_PRESETS.map(({ label, from }) => [label, () => update({ from, to: null })])),
    Settings: matching(THEMES.map((theme) => [`Use the ${theme} theme`, () => save('theme', theme)])),
    Find: typed
      ? [
          [`Open trace or request “${typed}”`, () => go(jumpLink(typed, scope))],
          [`Search logs for “${typed}”`, () => go(pageLink('/logs', scope, { q: typed }))],
        ]
      : [],
  };

  return (
    <>
      <Button onClick={() => show(true)} className="font-normal text-muted lg:justify-start">
        <Search aria-hidden />
        Jump to…
        <kbd className="ml-auto font-sans text-xs max-lg:hidden">Ctrl K</kbd>
      </Button>
      <Command.Dialog
        open={open}
        onOpenChange={show}
        shouldFilter={false}
        loop
        label="Jump to"
        overlayClassName="fixed inset-0 z-40 bg-scrim"
        contentClassName="floating fixed inset-x-3 top-[10vh] z-40 mx-auto max-w-xl overflow-hidden"
      >
        <Command.Input
          value={text}
          onValueChange={setText}
          placeholder="Trace id, traceparent, request id, service or page"
          className="h-12 w-full border-b px-4 text-base outline-none placeholder:text-muted"
        />
        <Command.List className="max-h-[60vh] overflow-y-auto p-1.5">
          {Object.entries(groups)
            .filter(([, choices]) => choices.length)
            .map(([heading, choices]) => (
              <Command.Group key={heading} heading={<p className="px-2.5 pt-2 pb-1 text-xs text-muted">{heading}</p>}>
                {choices.map(([label, run]) => (
                  <Command.Item
                    key={label}
                    value={`${heading} ${label}`}
                    onSelect={() => {
                      show(false);
                      run();
                    }}
                    className="cursor-pointer truncate rounded-md px-2.5 py-1.5 data-[selected=true]:bg-accent-mark/10 data-[selected=true]:text-accent"
                  >
                    {label}
                  </Command.Item>
                ))}
              </Command.Group>
            ))}
        </Command.List>
      </Command.Dialog>
      <BusyBar busy={pending} />
    </>
  );
}
