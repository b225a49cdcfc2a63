import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Runtime } from '@/db/runtime';
import type { Telemetry } from '@/lib/telemetry/telemetry';
import type { Config } from './config/schema';

export const ROLES = ['collector', 'web', 'jobs'] as const;
export type Role = (typeof ROLES)[number];

/** All that a feature is given. */
export interface ServerContext extends Runtime {
  config: Config;
  log: Logger;
  metrics: Registry;
  /** For a feature's own files, such as read offsets. */
  dataDir: string;
  /** The one way in: redacts, caps names, finds resilience events, and resolves once the data is on disk. */
  ingest(telemetry: Telemetry, options?: { dedupeKey?: string }): Promise<void>;
}

export type Stop = () => void | Promise<void>;

/** Starts one part of the server and returns how to stop it. */
export type Feature = (context: ServerContext) => Stop | void | Promise<Stop | void>;
