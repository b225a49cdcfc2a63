import type { LogFormat } from '../../format';
import { NginxFieldSet } from './field-names';
import { nginxRequest } from './request';
import { HIDDEN, isSecretName } from '../../parsing/secrets';
import { ingressNginx } from '../ingress-nginx';

const OWN_FORMAT = 'nginx-log-format';

/** Any header may hold a credential, except these few. */
const HEADER = /^(sent_|upstream_)?http_(?!referer|user_agent|x_forwarded)/;

interface Part {
  variable: string;
  /** The literal text after the variable. */
  until: string;
}

/** Takes the bare format, or the whole directive as it stands in nginx.conf, with its quoted pieces. */
function formatString(input: string): string {
  const directive = /^log_format\s+\S+\s+(?:escape=\w+\s+)?/.exec(input.trim());
  const body = input.trim().slice(directive?.[0].length ?? 0);
  if (!directive && !/^'.*';?$/s.test(body)) return body;
  const pieces = [...body.matchAll(/'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/gs)].map((match) => match[1] ?? match[2]);
  return pieces.length > 0 ? pieces.join('').replace(/\\(["'])/g, '$1') : body.replace(/;$/, '');
}

/** How many times the separator occurs inside a variable's own value. */
const INNER_SPACES: Record<string, number> = { time_local: 1, request: 2 };

function valueEnd(text: string, from: number, { variable, until }: Part, isLast: boolean): number {
  if (isLast) return text.endsWith(until) && text.length - until.length >= from ? text.length - until.length : -1;
  const isList = variable.startsWith('upstream_') || variable.endsWith('forwarded_for');
  let spaces =
    until === ' ' && !text.startsWith('- ', from)
      ? Number(Object.hasOwn(INNER_SPACES, variable) && INNER_SPACES[variable])
      : 0;
  for (let at = text.indexOf(until, from); at >= 0; at = text.indexOf(until, at + 1)) {
    const isEscaped = until.startsWith('"') && text[at - 1] === '\\';
    const isInList =
      isList &&
      (until === ' '
        ? text[at - 1] === ',' || text.startsWith(' : ', at) || text.startsWith(' : ', at - 2)
        : until === ',' && text[at + 1] === ' ');
    if (!isEscaped && !isInList && spaces-- <= 0) return at;
  }
  return -1;
}

/** A format for the user's own `log_format`. Throws a RangeError that says why one cannot be used. */
export function nginxLogFormat(input: string): LogFormat {
  const [prefix = '', ...pieces] = formatString(input)
    .replaceAll('\\t', '\t')
    .trim()
    .split(/\$(\{\w+\}|\w+)/);
  const parts: Part[] = [];
  for (let at = 0; at < pieces.length; at += 2) {
    const variable = (pieces[at] as string).replace(/[{}]/g, '');
    const previous = parts.at(-1);
    // Neighbours such as `$uri$is_args$args` cannot be told apart, so they are read as one.
    if (previous?.until === '')
      Object.assign(previous, {
        until: pieces[at + 1],
        variable: /uri$/.test(variable) ? variable : previous.variable,
      });
    else parts.push({ variable, until: pieces[at + 1] ?? '' });
  }
  const has = (...variables: string[]): boolean => parts.some(({ variable }) => variables.includes(variable));
  if (!has('status')) throw new RangeError('The log format needs $status.');
  if (!has('time_local', 'time_iso8601', 'msec'))
    throw new RangeError('The log format needs $time_local, $time_iso8601 or $msec.');
  const isIngress = has('proxy_upstream_name');
  const isSecret = parts.map(({ variable }) => HEADER.test(variable) || isSecretName(variable));

  return {
    name: OWN_FORMAT,
    read({ text }, { clock }, nginx) {
      if (!text.startsWith(prefix)) return null;
      const set = new NginxFieldSet();
      let safeText = prefix;
      let at = prefix.length;
      for (const [index, part] of parts.entries()) {
        const end = valueEnd(text, at, part, index === parts.length - 1);
        if (end < 0) return null;
        const value = text.slice(at, end);
        const isKnown = set.add(part.variable, value);
        safeText += (!isKnown && isSecret[index] ? HIDDEN : value) + part.until;
        at = end + part.until.length;
      }
      const request = nginxRequest(isIngress ? ingressNginx : nginx, set.fields, clock);
      // A loose format also fits lines of other kinds, which the other formats should get to see.
      return request.type === 'request' ? Object.assign(request, { safeText }) : null;
    },
  };
}
