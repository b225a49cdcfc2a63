import { NOISE, unreadable, type LogFormat } from './format';
import { parseCommonLog } from './parsing/common-log';
import { nginxRequest, withCommonLog } from './parsing/nginx-request';
import { fieldsOfTail } from './parsing/nginx-tail';
import { withoutSecretPairs } from './parsing/secrets';

/** The controller writes its own klog lines and a banner to the same stream. */
const CONTROLLER_LINE =
  /^(?:[IWEF]\d{4} \d\d:\d\d:\d\d\.\d+ +\d+ \S+\] |NGINX Ingress controller$|(?:Release|Build|Repository): |nginx version: )/;

export const ingressNginx: LogFormat = {
  name: 'ingress-nginx',
  read({ text }, { clock }) {
    const common = parseCommonLog(text);
    if (!common) return CONTROLLER_LINE.test(text) ? NOISE : null;
    const { rest } = common;
    if (!rest || rest[4]?.wrap !== '[' || rest[2]?.wrap !== '' || rest[4].key) return null;
    // Older versions have no alternative name. It is set when a canary took the request.
    const alternative = rest[5]?.wrap === '[' ? rest[5].value : undefined;
    const upstreamAt = alternative === undefined ? 5 : 6;
    const [upstreamAddr, responseLength, responseTime, upstreamStatus, requestId] = rest
      .slice(upstreamAt)
      .map((token) => token.value);
    if (upstreamStatus === undefined) return unreadable('it ends before the upstream status, so it seems cut off');
    const fields = Object.assign(withCommonLog(fieldsOfTail(rest.slice(upstreamAt + 5)), common), {
      requestTime: rest[3]?.value,
      upstreamName: alternative || rest[4].value,
      upstreamAddr,
      responseLength,
      responseTime,
      upstreamStatus,
      requestId,
    });
    const request = nginxRequest('ingress-nginx', fields, clock);
    return request.type === 'request'
      ? Object.assign(request, { fieldCount: rest.length, safeText: withoutSecretPairs(text, rest) })
      : request;
  },
};
