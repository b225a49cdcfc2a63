import { expect, test } from 'vitest';
import { readTraces } from '@/collector/otlp/traces';
import { toOtlpJson } from '@/lib/telemetry/to-otlp-json';
import { EPOCH_US, rawSpan, TRACE_ID } from '../support/trace-builder';

test('a downloaded trace reads back as the same spans', () => {
  const attributes = { text: 'é', whole: 7, fraction: 0.5, flag: true, list: [1, 'a'], nested: { a: 1 } };
  const spans = [
    rawSpan({ attributes, scope: 'http', status: 'error', statusMessage: 'timed out', traceState: 'ot=th:8' }),
    rawSpan({
      ...{
        spanId: '2'.repeat(16),
        parentSpanId: '1'.repeat(16),
        kind: 'server',
        resource: { 'service.name': 'stock' },
      },
      events: [{ timeUs: EPOCH_US + 7, name: 'exception', attributes }],
      links: [{ traceId: TRACE_ID, spanId: '3'.repeat(16), attributes: {} }],
    }),
  ];
  expect(readTraces(JSON.parse(JSON.stringify(toOtlpJson(spans)))).items).toEqual(spans);
});
