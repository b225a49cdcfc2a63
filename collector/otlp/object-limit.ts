import { Refusal } from '@/collector/receivers/refusal';

/**
 * Objects and lists in one request. An empty message is two bytes on the wire and a hundred in memory, so the limit
 * on a body's size does not bound its cost. Real telemetry reaches 64 MiB first.
 */
export const MAX_OBJECTS = 5_000_000;

export const tooManyObjects = () =>
  new Refusal(413, `The request holds more than ${MAX_OBJECTS} objects and lists. Send smaller batches.`);
