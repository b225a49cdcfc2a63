import { cookies } from 'next/headers';
import { runtime } from '@/db/runtime';
import { preferenceCookie, THEMES, type Preferences } from '@/lib/preferences';
import { isZone } from '@/lib/time-format';

export async function readPreferences(): Promise<Preferences> {
  const jar = await cookies();
  const theme = jar.get(preferenceCookie('theme'))?.value;
  const zone = jar.get(preferenceCookie('zone'))?.value;
  return {
    theme: THEMES.find((name) => name === theme) ?? 'system',
    zone: zone && isZone(zone) ? zone : runtime().settings.timezone,
  };
}
