import { z } from 'zod';

const count = z.number().int().min(1);

export const limitsSchema = z.strictObject({
  bodyMiB: count.max(256).default(64).describe('Largest ingest request, before and after decompression.'),
  inFlightMiB: count.default(96).describe('Request bodies held at once. Past it, senders are told to retry.'),
  valueLength: count.min(256).default(65_536).describe('Characters kept of one attribute, message or log body.'),
  attributes: count.default(1024).describe('Attributes kept of one span, event, log record or resource.'),
  services: count.default(2000).describe('Distinct service names. Further ones are counted as `(other)`.'),
  routesPerService: count.default(1000).describe('Distinct routes that a service serves, and as many that it calls.'),
  peersPerService: count.default(1000).describe('Distinct peers that a service calls.'),
  querySeconds: count.default(30).describe('Time after which a query is stopped.'),
  queryMemoryMiB: count.default(1024).describe('Memory that one query may use.'),
});

export const redactionSchema = z.strictObject({
  attributes: z
    .array(z.string().min(1))
    .default([])
    .describe('Further attributes whose values are never stored. `*` matches anything, as in `user.*`.'),
  sqlLiterals: z.boolean().default(false).describe('Replaces strings and numbers in database statements with `?`.'),
  keepQueryParameters: z.array(z.string()).default([]).describe('Query-string parameters whose values are kept.'),
});
