import type { Product } from './records';

export const NGINX_LOG_FORMAT =
  `log_format hopwatch '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent ` +
  `"$http_referer" "$http_user_agent" msec=$msec rt=$request_time ua="$upstream_addr" us="$upstream_status" ` +
  `uct="$upstream_connect_time" uht="$upstream_header_time" urt="$upstream_response_time" upstream_name="$proxy_host" ` +
  `request_id=$request_id traceparent="$http_traceparent"';`;

/** Gives a request that came with no trace the id that its log line has, so that the services' spans join that line. */
export const NGINX_TRACE_HEADER = [
  'map $request_id $request_span { "~^(?<id>.{16})" $id; }',
  'map $http_traceparent $traceparent { "" "00-$request_id-$request_span-01"; default $http_traceparent; }',
  'proxy_set_header traceparent $traceparent;',
].join('\n');

export const APACHE_LOG_FORMAT = String.raw`LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\" duration_us=%D upstream=\"%{BALANCER_WORKER_NAME}e\" connection_status=%X traceparent=\"%{traceparent}i\"" hopwatch`;

const CADDY_LOG_APPEND = 'log_append upstream {http.reverse_proxy.upstream.hostport}';

const NGINX = `This log format does not name the upstream. Add the error log, or use: ${NGINX_LOG_FORMAT} access_log /var/log/nginx/access.log hopwatch;`;

const NAME_THE_HOP: Partial<Record<Product, string>> = {
  nginx: NGINX,
  'ingress-nginx': NGINX,
  kong: `Kong's default access log does not name the upstream. Add the error log, or turn on the file-log plugin: plugins: [{name: file-log, config: {path: /dev/stdout}}]`,
  apache: `Apache's access log does not name the upstream. Add the error log, or use: ${APACHE_LOG_FORMAT}`,
  caddy: `Caddy's log does not name the upstream of this request. Add to the site block (Caddy 2.8 or later): ${CADDY_LOG_APPEND}`,
  envoy: `This access log does not name the upstream. Add to its format: "upstream_host": "%UPSTREAM_HOST%", "upstream_cluster": "%UPSTREAM_CLUSTER%"`,
  'api-gateway': `API Gateway does not log its integration's address. To tell the integrations apart, add to the access log format: "routeKey": "$context.routeKey", "integrationLatency": "$context.integrationLatency", "errorResponseType": "$context.error.responseType"`,
};

/** The configuration that makes a product's log name the upstream. */
export const hintToNameHop = (product: Product): string | undefined => NAME_THE_HOP[product];
