import type { Product } from '@/lib/gateway/records';
import { unreadable, type LogFormat } from './format';
import { parseCommonLog } from './parsing/common-log';
import { isNginxName, NginxFieldSet, type NginxFields } from './parsing/nginx-names';
import { nginxRequest, withCommonLog } from './parsing/nginx-request';
import { HIDDEN, isSecretName } from './parsing/secrets';
import type { Token } from './parsing/tokens';

const SECONDS = /^\d+\.\d{3}(?:$|, | : )|^-(?:, | : )\d+\.\d{3}/;
const UPSTREAM = /^(?:\d+\.\d+\.\d+\.\d+:\d|\[[\da-f:.]+\]:\d|unix:\/)/i;
const STATUSES = /^[1-5]\d\d(?:$|, | : )/;

/** Values without names are taken only where their shape leaves no doubt, as in `$request_time $upstream_addr`. */
function nameOfBareValue(value: string, fields: NginxFields): string | undefined {
  if (SECONDS.test(value)) return fields.requestTime === undefined ? 'request_time' : 'upstream_response_time';
  if (UPSTREAM.test(value)) return 'upstream_addr';
  if (STATUSES.test(value) && fields.upstreamAddr !== undefined) return 'upstream_status';
  if (/^00-[\da-f]{32}-/.test(value)) return 'traceparent';
  return /^[\da-f]{32}$/.test(value) ? 'request_id' : undefined;
}

/** What follows the common part, for nginx and for Apache. */
export function fieldsOfTail(rest: Token[]): NginxFields {
  const set = new NginxFieldSet();
  let label = '';
  rest.forEach(({ key, value, wrap }, index) => {
    const isRefererOrAgent = index < 2 && wrap === '"' && !key;
    // `name: value` arrives as two words.
    const isLabel = !key && !wrap && value.endsWith(':') && isNginxName(value);
    const name = key || label || (isRefererOrAgent || isLabel ? undefined : nameOfBareValue(value, set.fields));
    if (name) set.add(name, value);
    label = isLabel ? value : '';
  });
  return set.fields;
}

export function withoutSecretPairs(text: string, rest: Token[]): string | undefined {
  const secret = rest.find(
    ({ key, value }) => value.length > 1 && (key ? isSecretName(key) : /^(Bearer|Basic)\b/.test(value)),
  );
  if (!secret) return undefined;
  // An unquoted secret may hold spaces, so all that follows it goes too.
  return (
    text.slice(0, secret.key ? text.indexOf(secret.key) + secret.key.length + 1 : text.indexOf(secret.value)) + HIDDEN
  );
}

/** A line may be cut off inside the name of its last pair, or right after it. */
function wholeFields(rest: Token[]): number {
  const last = rest.at(-1);
  const isStub = last?.wrap === '' && (last.key ? last.value === '' : Boolean(rest.at(-2)?.key));
  return rest.length - Number(isStub);
}

/** `combined` or `common`, alone or followed by more fields. Kong's default access log is one of these. */
export const nginxCombined: LogFormat = {
  name: 'nginx-combined',
  read({ text }, context) {
    const common = parseCommonLog(text);
    if (!common) return null;
    const { rest } = common;
    if (!rest) return unreadable('it ends inside a quoted value, so it seems cut off');
    const product: Product = rest.some(({ key }) => key === 'kong_request_id') ? 'kong' : 'nginx';
    const request = nginxRequest(product, withCommonLog(fieldsOfTail(rest), common), context.clock);
    if (request.type === 'request') {
      request.fieldCount = wholeFields(rest);
      request.safeText = withoutSecretPairs(text, rest);
    }
    return request;
  },
};
