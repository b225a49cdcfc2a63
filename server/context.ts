import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Ingest } from '@/collector/ingest';
import type { Runtime } from '@/db/runtime';
import type { Config } from './config/schema';

/** All that a feature is given. */
export interface ServerContext extends Runtime {
  config: Config;
  log: Logger;
  metrics: Registry;
  ingest: Ingest;
}

export type Stop = () => void | Promise<void>;

/** Starts one part of the server and returns how to stop it. */
export type Feature = (context: ServerContext) => Stop | void | Promise<Stop | void>;
