'use client';
import clsx from 'clsx';
import { Globe, Monitor, Moon, Sun } from 'lucide-react';
import { useRouter } from 'next/navigation';
import { useEffect, useState } from 'react';
import { preferenceCookie, THEMES, type Preferences } from '@/lib/preferences';

const YEAR_S = 365 * 86_400;
const THEME_ICON = { system: Monitor, light: Sun, dark: Moon };
const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

export function useSavePreference() {
  const router = useRouter();
  return (name: keyof Preferences, value: string) => {
    document.cookie = `${preferenceCookie(name)}=${encodeURIComponent(value)}; path=/; max-age=${YEAR_S}; samesite=lax`;
    router.refresh();
  };
}

export function Settings({ theme, zone }: Preferences) {
  const save = useSavePreference();
  const [zones, setZones] = useState<string[]>([]);
  useEffect(() => setZones([browserZone(), 'UTC', ...Intl.supportedValuesOf('timeZone')]), []);

  return (
    <div className="flex flex-col gap-1 text-xs text-muted">
      <label className="flex h-7 items-center gap-1.5 rounded-md pl-2 hover:bg-sunken">
        <Globe aria-hidden />
        <select
          aria-label="Time zone"
          value={zone}
          onChange={(event) => save('zone', event.target.value)}
          className="h-full min-w-0 flex-1 truncate *:bg-surface"
        >
          {[...new Set([...zones, zone])].map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </label>
      <div role="group" aria-label="Theme" className="flex gap-0.5">
        {THEMES.map((name) => {
          const Icon = THEME_ICON[name];
          return (
            <button
              key={name}
              aria-label={`Use the ${name} theme`}
              title={`Use the ${name} theme`}
              aria-pressed={name === theme}
              onClick={() => save('theme', name)}
              className={clsx(
                'grid h-7 flex-1 place-items-center rounded-md hover:text-ink',
                name === theme && 'bg-sunken text-ink',
              )}
            >
              <Icon aria-hidden />
            </button>
          );
        })}
      </div>
    </div>
  );
}
