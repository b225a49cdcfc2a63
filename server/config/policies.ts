import { z } from 'zod';
import { duration } from './fields';

const policy = {
  timeout: duration
    .refine((ms) => ms > 0, 'Expected more than 0')
    .optional()
    .describe('The time limit of one try.'),
  attempts: z.number().int().min(1).max(100).optional().describe('The most tries of one call, the first included.'),
  backoff: duration.optional().describe('The least pause before a retry.'),
  breaker: z.boolean().optional().describe('Whether the calls must go through a circuit breaker.'),
};

export const policiesSchema = z.strictObject({
  defaults: z.strictObject(policy).prefault({}),
  services: z
    .record(
      z.string(),
      z.strictObject({
        ...policy,
        calls: z.record(z.string(), z.strictObject(policy)).optional().describe('Overrides, by the service called.'),
      }),
    )
    .default({})
    .describe(
      'Overrides, by calling service: the keys of `defaults`, and `calls` for overrides by the service called.',
    ),
});
