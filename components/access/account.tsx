import { LogOut } from 'lucide-react';
import type { Identity } from '@/lib/identity';
import { Button } from '../ui/button';

/** Who is signed in, and the way out. Nothing where there is no sign-in. */
export function Account({ name, role }: Identity) {
  if (!name) return null;
  return (
    <form method="post" action="/auth/sign-out" className="flex items-center gap-1 pl-2 text-xs text-muted">
      <span title={`${name} (${role})`} className="min-w-0 flex-1 truncate">
        {name}
      </span>
      <Button type="submit" variant="quiet" small>
        <LogOut aria-hidden />
        Sign out
      </Button>
    </form>
  );
}
