import { MINUTE_MS } from '@/lib/time-range';
import { otlpRecorder } from './seed-recorder';

/** One timed-out trace of `count` spans, each inside the last. Resolves with its id. */
export async function seedDeepTrace(server, count) {
  const start = Date.now() - 10 * MINUTE_MS;
  const { span, sendTo } = otlpRecorder(`deep ${start}`);
  const attributes = { 'http.request.method': 'GET', 'url.path': '/deep', 'http.response.status_code': 504 };
  const root = span(null, {
    service: 'reports',
    name: 'GET',
    kind: 'server',
    start,
    ms: 30_000,
    failed: true,
    attributes,
  });
  for (let i = 1, parent = root; i < count; i++) {
    const share = i / count;
    parent = span(parent, { name: `level ${i % 100}`, start: start + share * 1000, ms: 30_000 - share * 2000 });
  }
  await sendTo(server);
  return root.traceId;
}
