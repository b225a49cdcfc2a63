import type { Actions } from './actions';
import type { Database } from './engine/database';

/** What pages may know of the configuration. It holds no secret. */
export interface Settings {
  version: string;
  /** An IANA name. It rules every page and report. */
  timezone: string;
  /** Where people reach the pages, with no slash at the end. */
  publicUrl: string;
  otlpHttpUrl: string;
  otlpGrpcUrl: string;
  needsIngestToken: boolean;
  /** The ways in which people sign in. With neither, there is no sign-in. */
  signIn: { password: boolean; oidc: boolean };
  demo: boolean;
  /** Whether readers of a busy range share one render of a page. */
  sharePages: boolean;
  retention: { rawDays: number; runtimeDays: number; rollupMonths: number };
}

export interface Runtime {
  db: Database;
  settings: Settings;
  actions: Actions;
}

// Next.js bundles its own copy of this module, so the two copies meet on the global object.
const KEY = Symbol.for('hopwatch.runtime');
const holder = globalThis as { [KEY]?: Runtime };

export function provideRuntime(provided: Runtime): void {
  holder[KEY] = provided;
}

export function runtime(): Runtime {
  const provided = holder[KEY];
  if (!provided) throw new Error('The pages run only inside `hopwatch serve`.');
  return provided;
}
