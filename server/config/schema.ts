import { z } from 'zod';
import { accessSchema } from '../access/config';
import { ROLES } from '../roles';
import { alertsSchema, checkNames, receiversSchema } from './alerts';
import { httpUrl, timezone } from './fields';
import { limitsSchema, redactionSchema } from './ingest';
import { policiesSchema } from './policies';
import { reportsSchema } from './reports';
import { slosSchema } from './slos';
import { sourcesSchema } from './sources';

const port = z.number().int().min(0).max(65535);

export const configSchema = z
  .strictObject({
    publicUrl: httpUrl
      .transform((url) => url.replace(/\/+$/, ''))
      .optional()
      .describe(
        'The URL at which people open Hopwatch, with no path. Links in alerts start with it. Default: the address served.',
      ),
    timezone: timezone.default('UTC').describe('The time zone of reports, and of pages until a reader picks another.'),
    dataDir: z.string().min(1).default('data').describe('Where data is kept, relative to the working directory.'),
    host: z.string().min(1).default('127.0.0.1').describe('The address that the three ports below listen on.'),
    port: port.default(3000).describe('The port for pages, the API, health checks and metrics. 0 picks a free port.'),
    otlpHttpPort: port.default(4318).describe('The port for OTLP over HTTP, and for gateway logs.'),
    otlpGrpcPort: port.default(4317).describe('The port for OTLP over gRPC.'),
    roles: z
      .array(z.enum(ROLES))
      .min(1)
      .default([...ROLES])
      .describe('The parts that this process runs.'),
    logLevel: z
      .enum(['debug', 'info', 'warn', 'error'])
      .default('info')
      .describe('The lowest level that is written to the JSON log on standard error.'),
    sharePages: z
      .boolean()
      .default(true)
      .describe('In heavy traffic, all readers of a page share one render, which can be about 20 seconds old.'),
    selfTracingUrl: httpUrl
      .optional()
      .describe("An OTLP/HTTP endpoint for traces of Hopwatch's own pages and queries."),
    tls: z
      .strictObject({
        certFile: z.string().describe('A PEM certificate chain. With it, all three ports speak TLS.'),
        keyFile: z.string().describe('The certificate’s private key, as PEM.'),
      })
      .optional(),
    clickhouse: z
      .strictObject({
        url: httpUrl
          .optional()
          .describe('A ClickHouse server: `http://user:password@host:8123/database`. Default: embedded.'),
        cluster: z
          .string()
          .regex(/^[\w-]+$/, 'Expected letters, digits, _ and -')
          .optional()
          .describe('Makes tables replicated and distributed over this cluster.'),
      })
      .refine(({ url, cluster }) => url || !cluster, { path: ['cluster'], error: 'Needs clickhouse.url' })
      .prefault({}),
    retention: z
      .strictObject({
        rawDays: z.number().int().min(1).max(3650).default(14).describe('How many days spans and logs are kept.'),
        runtimeDays: z.number().int().min(1).max(3650).default(30).describe('Days to keep runtime metrics.'),
        rollupMonths: z
          .number()
          .int()
          .min(1)
          .max(120)
          .default(13)
          .describe('How many months the totals behind charts and reports are kept.'),
      })
      .prefault({}),
    limits: limitsSchema.prefault({}),
    redaction: redactionSchema.prefault({}),
    access: accessSchema.prefault({}),
    policies: policiesSchema.prefault({}),
    sources: sourcesSchema.prefault({}),
    reports: reportsSchema.prefault({}),
    receivers: receiversSchema.default([]),
    alerts: alertsSchema.prefault({}),
    slos: slosSchema.default([]),
  })
  .superRefine(checkNames);

export type Config = z.output<typeof configSchema>;
