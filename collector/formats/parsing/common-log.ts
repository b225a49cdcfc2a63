import { tokenize, type Token } from './tokens';

/** The Common Log Format that nginx, Apache, Traefik, Kong and APISIX all start from. */
export interface CommonLog {
  client: string;
  /** A virtual host in front of the line or, as APISIX has it, after the time. */
  host: string;
  hostFollowsTime: boolean;
  time: string;
  request: string;
  status: string;
  bytes: string;
  /** All that follows; null if it ends inside a quote. */
  rest: Token[] | null;
}

const HEAD = /^([^[\]"]{1,400}|\[[^[\]"]{1,60}\] [^[\]"]{1,300}) \[(\d[^\]]{18,34})\] (?:([^\s"]{1,255}) )?"/;
const STATUS = /" (\d{3}|-) (\d{1,19}|-)(?= |\t|$)/g;
/** `host client ident user`. A comma after the first word makes it a list of forwarded addresses. */
const CLIENT_AFTER_HOST = /^[^ ]*(?<!,) ([\d.]+|[\da-f]*:[\da-f:.]*|unix:) [^ ]* /i;

function parse(text: string): CommonLog | null {
  const head = HEAD.exec(text);
  if (!head) return null;
  STATUS.lastIndex = head[0].length;
  const status = STATUS.exec(text);
  if (!status) return null;
  const lead = head[1] as string;
  const afterHost = CLIENT_AFTER_HOST.exec(lead)?.[1];
  const space = lead.indexOf(' ');
  const first = space < 0 ? lead : lead.slice(0, space);
  return {
    client: afterHost ?? (first.endsWith(',') ? first.slice(0, -1) : first),
    host: head[3] ?? (afterHost ? first : ''),
    hostFollowsTime: head[3] !== undefined,
    time: head[2] as string,
    request: text.slice(head[0].length, status.index),
    status: status[1] as string,
    bytes: status[2] as string,
    rest: tokenize(text, STATUS.lastIndex),
  };
}

let last: { text: string; parsed: CommonLog | null } = { text: '', parsed: null };

/** Several formats look at each line in turn, so the latest result is kept. */
export function parseCommonLog(text: string): CommonLog | null {
  if (text !== last.text) last = { text, parsed: parse(text) };
  return last.parsed;
}
