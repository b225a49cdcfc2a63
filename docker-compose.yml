# HOPWATCH_PASSWORD=... docker compose up, and add --profile demo for a faulty shop behind nginx.
# Only the pages and the Collector are published, on loopback. The two default secrets never leave this network.

x-hopwatch-image: &hopwatch-image
  build: .
  image: hopwatch:0.1.0

services:
  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    environment:
      CLICKHOUSE_DB: hopwatch
      CLICKHOUSE_USER: hopwatch
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:-compose-internal}
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
    healthcheck:
      test: [CMD, wget, -q, --spider, 'http://127.0.0.1:8123/ping']
      interval: 5s
      retries: 24

  hopwatch:
    <<: *hopwatch-image
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      clickhouse: { condition: service_healthy }
    environment:
      HOPWATCH_CLICKHOUSE_URL: http://hopwatch:${CLICKHOUSE_PASSWORD:-compose-internal}@clickhouse:8123/hopwatch
      HOPWATCH_INGEST_TOKENS: ${HOPWATCH_TOKEN:-compose-internal}
      # No default: without a password Hopwatch refuses to start, and says so.
      HOPWATCH_PASSWORD: ${HOPWATCH_PASSWORD:-}
      HOPWATCH_PUBLIC_URL: ${HOPWATCH_PUBLIC_URL:-http://localhost:3000}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - hopwatch:/data
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:3000/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      timeout: 8s
      start_period: 30s

  # The Collector's image runs as user 10001, and has no program that could check its health.
  otelcol-setup:
    image: busybox:1.37.0-musl
    command: [sh, -c, 'cp -f /bin/busybox /state/busybox && chown 10001:10001 /state']
    volumes:
      - otelcol:/state

  otelcol:
    image: otel/opentelemetry-collector-contrib:0.165.0
    restart: unless-stopped
    depends_on:
      otelcol-setup: { condition: service_completed_successfully }
    environment:
      HOPWATCH_TOKEN: ${HOPWATCH_TOKEN:-compose-internal}
      OTELCOL_GRPC_ADDRESS: 0.0.0.0:4317
      OTELCOL_HTTP_ADDRESS: 0.0.0.0:4318
    ports:
      - 127.0.0.1:4317:4317
      - 127.0.0.1:4318:4318
    volumes:
      - ./collector/otelcol/config.yaml:/etc/otelcol-contrib/config.yaml:ro
      - otelcol:/var/lib/otelcol
      - ${GATEWAY_LOG_DIR:-gateway-logs}:/var/log/nginx:ro
    healthcheck:
      test: [CMD, /var/lib/otelcol/busybox, wget, -q, --spider, 'http://127.0.0.1:13133/']
      interval: 10s

  shop:
    <<: *hopwatch-image
    profiles: [demo]
    command: [demo, --url, 'http://hopwatch:4318', --listen, '0.0.0.0:8081']
    depends_on:
      hopwatch: { condition: service_healthy }
    environment:
      HOPWATCH_TOKEN: ${HOPWATCH_TOKEN:-compose-internal}
    healthcheck:
      test: [CMD, node, -e, "require('net').connect(8081, '127.0.0.1', () => process.exit(0))"]
      interval: 5s
      start_period: 30s

  nginx:
    image: nginx:1.28.0-alpine
    profiles: [demo]
    depends_on:
      shop: { condition: service_healthy }
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./demo/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - gateway-logs:/var/log/gateway
    healthcheck:
      test: [CMD, wget, -q, --spider, 'http://127.0.0.1:8080/ping']
      interval: 5s

  visitors:
    image: busybox:1.37.0-musl
    profiles: [demo]
    init: true
    command: [sh, -c, 'while sleep 1; do wget -q -O /dev/null --post-data=1 http://nginx:8080/add-to-cart; done']
    depends_on:
      nginx: { condition: service_healthy }

volumes:
  clickhouse:
  hopwatch:
  otelcol:
  gateway-logs:
