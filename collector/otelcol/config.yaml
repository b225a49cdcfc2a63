# The stock OpenTelemetry Collector in front of Hopwatch. What it has accepted waits on disk until Hopwatch has it.
# Every variable has a default; see docs/deployment.md.

receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:OTELCOL_GRPC_ADDRESS:-127.0.0.1:4317}
      http:
        endpoint: ${env:OTELCOL_HTTP_ADDRESS:-127.0.0.1:4318}

  # Lines go on as they are: Hopwatch detects the format. The service name becomes the gateway's name.
  file_log:
    include: ['${env:GATEWAY_LOG_DIR:-/var/log/nginx}/*.log']
    start_at: beginning
    storage: file_storage
    resource:
      service.name: ${env:GATEWAY_NAME:-nginx}
    retry_on_failure:
      enabled: true
      max_elapsed_time: 0

processors:
  memory_limiter:
    check_interval: 1s
    limit_mib: 400
    spike_limit_mib: 100

exporters:
  otlp_http/hopwatch:
    endpoint: ${env:HOPWATCH_URL:-http://hopwatch:4318}
    headers:
      authorization: Bearer ${env:HOPWATCH_TOKEN:-none}
    retry_on_failure:
      initial_interval: 1s
      max_interval: 10s
      # The default gives up, and drops the data, after five minutes.
      max_elapsed_time: 0
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 2147483648
      block_on_overflow: true

extensions:
  file_storage:
    directory: ${env:OTELCOL_STATE_DIR:-/var/lib/otelcol}
    create_directory: true
    fsync: true
  health_check:
    endpoint: ${env:OTELCOL_HEALTH_ADDRESS:-127.0.0.1:13133}

service:
  extensions: [file_storage, health_check]
  telemetry:
    metrics:
      level: none
  pipelines:
    traces:
      receivers: [otlp]
      processors: [memory_limiter]
      exporters: [otlp_http/hopwatch]
    logs:
      receivers: [otlp, file_log]
      processors: [memory_limiter]
      exporters: [otlp_http/hopwatch]
    metrics:
      receivers: [otlp]
      processors: [memory_limiter]
      exporters: [otlp_http/hopwatch]
