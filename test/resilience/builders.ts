import { createEventExtractor } from '@/lib/resilience/read-telemetry';
import { EPOCH_US } from '../support/trace-builder';

export const EPOCH_MS = EPOCH_US / 1000;
export const at = (seconds) => EPOCH_US + seconds * 1e6;

export const logRecord = (fields) => ({
  timeUs: EPOCH_US,
  traceId: '',
  spanId: '',
  service: 'checkout',
  instance: 'checkout-1',
  severity: 13,
  severityText: 'Warning',
  body: '',
  eventName: '',
  scope: '',
  attributes: {},
  resource: {},
  ...fields,
});

/** As the .NET exporter sends it: the template for a body, and its parameters as attributes. */
export const pollyLog = (EventName, attributes = {}, fields = {}) =>
  logRecord({
    body: "Resilience event occurred. EventName: '{EventName}', Source: '{PipelineName}/{PipelineInstance}/{StrategyName}', Operation Key: '{OperationKey}', Result: '{Result}'",
    eventName: 'ResilienceEvent',
    scope: 'Polly',
    attributes: {
      EventName,
      PipelineName: 'stock-standard',
      PipelineInstance: '',
      StrategyName: 'Standard-Retry',
      ...attributes,
    },
    ...fields,
  });

/** A cumulative point at `seconds`, from a process that started at 0. */
export const point = (name, attributes, seconds, value, { instance = 'checkout-1', start = 0, ...fields } = {}) => ({
  name,
  type: 'sum',
  cumulative: true,
  startUs: at(start),
  timeUs: at(seconds),
  value,
  attributes,
  resource: { 'service.name': 'checkout', 'service.instance.id': instance },
  ...fields,
});

export const pollyCounter = (event, seconds, value, fields) =>
  point(
    'resilience.polly.strategy.events',
    { 'event.name': event, 'pipeline.name': 'stock-standard' },
    seconds,
    value,
    fields,
  );

/** Resilience4j's gauges for one breaker at one moment. */
export const stateGauges = (current, seconds, fields) =>
  ['closed', 'open', 'half_open', 'forced_open'].map((state) =>
    point('resilience4j.circuitbreaker.state', { name: 'stock', state }, seconds, Number(state === current), {
      type: 'gauge',
      cumulative: false,
      ...fields,
    }),
  );

export const extract = ({ spans = [], logs = [] }) => createEventExtractor()({ spans, logs, events: [] });
