import { DateTime } from 'luxon';

export const NOON_MS = Date.UTC(2024, 4, 6, 12);
export const ALL_TIME = { fromMs: Date.UTC(2020, 0), toMs: Date.UTC(2040, 0) };
export const PATIENTLY = { timeout: 90_000, interval: 200 };

const timeAt = (second, zone) => DateTime.fromMillis(NOON_MS + second * 1000, { zone, locale: 'en-US' });

/** In nginx's combined layout, which names no upstream. */
export const accessLine = ({ second = 0, path = '/orders', status = 200, zone = 'UTC' } = {}) =>
  `10.0.0.9 - - [${timeAt(second, zone).toFormat('dd/LLL/yyyy:HH:mm:ss ZZZ')}] "GET ${path} HTTP/1.1" ${status} 12 "-" "curl"`;

export const errorLine = ({
  second = 0,
  path = '/orders',
  upstream = '10.0.1.1:80',
  zone = 'UTC',
  connection = 3,
} = {}) =>
  `${timeAt(second, zone).toFormat('yyyy/LL/dd HH:mm:ss')} [error] 7#7: *${connection} upstream timed out (110: Connection timed out) ` +
  `while reading response header from upstream, client: 10.0.0.9, server: , request: "GET ${path} HTTP/1.1", ` +
  `upstream: "http://${upstream}${path}", host: "shop.test"`;

export const text = (...lines) => `${lines.flat().join('\n')}\n`;
