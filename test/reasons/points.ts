import { runtimeSamplesOf } from '@/lib/runtime/read-samples';
import { serviceRuntime } from '@/lib/runtime/join-instances';
import { EPOCH_US } from '../support/trace-builder';

export const at = (seconds) => EPOCH_US + seconds * 1e6;
const POD = { 'service.name': 'orders', 'k8s.pod.name': 'orders-1' };

/** A cumulative point at `seconds`, from a process that started an hour before. */
export const point = (name, seconds, value, { start = -3600, ...fields } = {}) => ({
  name,
  type: 'sum',
  cumulative: true,
  startUs: at(start),
  timeUs: at(seconds),
  value,
  attributes: {},
  resource: POD,
  ...fields,
});

export const gauge = (name, seconds, value, fields) =>
  point(name, seconds, value, { type: 'gauge', cumulative: false, ...fields });

export const histogram = (name, seconds, count, sum, fields) =>
  point(name, seconds, count, { type: 'histogram', sum, ...fields });

const KNOWN = [{ service: 'orders', instance: 'orders-1', names: ['orders-1'] }];

export const runtimeOfSamples = (samples) => serviceRuntime('orders', samples, KNOWN).get('orders-1');
export const runtimeOf = (...points) => runtimeOfSamples(points.flat().flatMap(runtimeSamplesOf));
export const values = (readings) => readings.map(({ value }) => Number(value.toFixed(6)));
