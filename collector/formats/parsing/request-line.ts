import { hostAndTarget } from '@/lib/gateway/target';
import { decodeLeniently } from '../../files/decode-text';

/** nginx and Apache write quotes and bytes beyond ASCII as `\xNN`. */
export function unescapeBytes(text: string): string {
  if (!text.includes('\\')) return text;
  return text
    .replace(/(?:\\x[0-9a-f]{2})+/gi, (run) => decodeLeniently(Buffer.from(run.replace(/\\x/gi, ''), 'hex')))
    .replaceAll('\\"', '"');
}

/** Nearly every request line. It needs none of the care below. */
const USUAL = /^([A-Z]{3,7}) (\/[^ \\]*) HTTP[^ ]*$/;

/** `GET /a?b HTTP/1.1`. What is no request at all, such as a TLS greeting on a plain port, gives empty parts. */
export function parseRequestLine(line: string): { method: string; target: string; host: string } {
  const usual = USUAL.exec(line);
  if (usual) return { method: usual[1]!, target: usual[2]!, host: '' };
  if (!/^[A-Za-z][A-Za-z_-]{1,19} /.test(line)) return { method: '', target: '', host: '' };
  const method = line.slice(0, line.indexOf(' '));
  const protocolAt = line.lastIndexOf(' ');
  const hasProtocol = protocolAt > method.length && /^ (HTTP|-$)/.test(line.slice(protocolAt, protocolAt + 6));
  const { host, target } = hostAndTarget(
    unescapeBytes(line.slice(method.length + 1, hasProtocol ? protocolAt : undefined)),
  );
  return { method: method.toUpperCase(), target, host };
}
