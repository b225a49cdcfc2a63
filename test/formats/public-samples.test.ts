import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hasPublicSamples, publicSample } from '../support/samples';
import { isoOf, linesOf, read, readLine } from './reading';

const sampleText = (path) => readFileSync(publicSample(path), 'utf8');
const jsonOf = (path) => JSON.parse(sampleText(path));
const lineAt = (path, offset) => linesOf(sampleText(path).slice(offset))[0];
const bytesOf = (span) => span.attributes['http.response.body.size'];

describe.skipIf(!hasPublicSamples)("other projects' samples", () => {
  test.each([
    ['aws-alb/otelcol-alb_al_valid_logs.log', 'aws-elb'],
    ['haproxy/beats-httplog-no-headers.log', 'haproxy'],
    ['ingress-nginx/beats-test.log', 'ingress-nginx'],
    ['istio/kiali-waypoint.log', 'envoy-text'],
    ['traefik/beats-test.log', 'traefik'],
    ['polly/docs-examples.log', 'resilience-text'],
  ])('every line of %s is read', async (name, format) => {
    const text = sampleText(`logs/${name}`);
    expect((await read(text)).report.formats).toEqual({ [format]: linesOf(text).length });
  });

  test('error lines about no upstream are passed over', async () => {
    expect((await read(sampleText('logs/nginx/beats-error.log'))).report).toMatchObject({
      accepted: 0,
      rejected: 0,
      skipped: 6,
    });
  });

  test('nginx', async () => {
    for (const { line, expected } of jsonOf('logs/nginx/vrl-cases.json').filter((entry) => entry.expected.status)) {
      const { server, tries } = await readLine(line);
      expect([`${server.method} ${server.path}`, server.httpStatus, bytesOf(server)]).toEqual([
        expected.request.replace(/ HTTP.*/, ''),
        expected.status,
        expected.size ?? expected.body_bytes_size,
      ]);
      expect((server.startUs + server.durationUs) / 1000).toBe(Date.parse(expected.timestamp));
      expect([server.durationUs / 1e6, tries[0]?.address]).toEqual([
        expected.request_time ?? 0,
        expected.upstream_addr,
      ]);
    }
  });

  test('ingress-nginx', async () => {
    for (const expected of jsonOf('logs/ingress-nginx/beats-test.expected-subset.json')) {
      const field = (name) => expected[`nginx.ingress_controller.${name}`];
      const line = linesOf(sampleText('logs/ingress-nginx/beats-test.log')).find((text) =>
        text.endsWith(field('http.request.id')),
      );
      const { server, tries } = await readLine(line);
      expect(server).toMatchObject({
        path: expected['url.original'],
        httpStatus: expected['http.response.status_code'],
        durationUs: field('http.request.time') * 1e6,
      });
      expect(tries).toMatchObject([
        { peer: field('upstream.name'), address: `${field('upstream.ip')}:${field('upstream.port')}` },
      ]);
    }
  });

  test('Envoy and Istio', async () => {
    for (const { line, expected } of jsonOf('logs/envoy/engarde-cases.json')) {
      const { server, tries } = await readLine(line);
      expect(server).toMatchObject({
        path: expected.uri_path,
        httpStatus: Number(expected.status_code),
        durationUs: expected.duration * 1000,
        requestId: expected.request_id,
      });
      expect([isoOf(server.startUs), tries[0].address]).toEqual([
        expected.timestamp,
        expected.upstream_service.replace('tcp://', ''),
      ]);
    }
  });

  test('HAProxy', async () => {
    for (const expected of jsonOf('logs/haproxy/beats-httplog-no-headers.expected-subset.json')) {
      const { server, tries } = await readLine(lineAt('logs/haproxy/beats-httplog-no-headers.log', expected.offset));
      expect([`${server.operation} HTTP/1.1`, server.httpStatus, bytesOf(server), tries[0].peer]).toEqual(
        ['http.request.raw_request_line', 'http.response.status_code', 'bytes_read', 'backend_name'].map(
          (name) => expected[`haproxy.${name}`],
        ),
      );
    }
  });

  test('Traefik', async () => {
    for (const expected of jsonOf('logs/traefik/beats-test.expected-subset.json')) {
      const { server, tries } = await readLine(lineAt('logs/traefik/beats-test.log', expected.offset));
      expect([isoOf(server.startUs), server.path, String(server.httpStatus)]).toEqual([
        expected['@timestamp'],
        expected['traefik.access.url'],
        expected['traefik.access.response_code'],
      ]);
      expect(tries[0].address).toBe('172.19.0.3:5601');
    }
  });

  test('ALB', async () => {
    for (const { line, expected } of jsonOf('logs/aws-alb/vrl-cases.json')) {
      const { server, tries } = await readLine(line);
      expect([server.startUs / 1000, String(server.httpStatus), bytesOf(server)]).toEqual([
        Date.parse(expected.request_creation_time),
        expected.elb_status_code,
        expected.sent_bytes,
      ]);
      expect([server.traceId, tries[0].durationUs / 1e6]).toEqual([
        expected.trace_id.slice(7).replace('-', ''),
        expected.target_processing_time,
      ]);
    }
  });

  test.each(['crisp', 'hotrod', 'jaeger-ui', 'kiali', 'nezha', 'otel-demo', 'perses', 'zipkin'])(
    'every trace in %s is read',
    async (folder) => {
      for (const name of readdirSync(publicSample('traces', folder))
        .filter((file) => file !== 'expected.json')
        .slice(0, folder === 'nezha' ? 2 : undefined)) {
        const { spans, report } = await read(readFileSync(publicSample('traces', folder, name)));
        expect([name, report.rejections, spans.length > 0]).toEqual([name, [], true]);
        if (folder === 'otel-demo')
          expect([spans.length, new Set(spans.map((span) => span.traceId)).size]).toEqual([547, 141]);
        if (folder === 'zipkin')
          expect(new Set(spans.map((span) => span.traceId + span.spanId)).size).toBe(spans.length);
      }
    },
  );

  test('one trace reads the same as Jaeger and as OTLP', async () => {
    const factsOf = async (name) =>
      (await read(sampleText(`traces/perses/authenticate_error_${name}.json`))).spans
        .map(({ service, name: spanName, kind, status, httpStatus }) =>
          [service, spanName, kind, status, httpStatus].join(),
        )
        .sort();
    expect(await factsOf('jaeger')).toEqual(await factsOf('otlp'));
  });
});
