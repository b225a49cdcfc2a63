import { BadRequestError } from '@/collector/receivers/refusal';

const BARE_INT64 =
  /("(?:\w{0,16}(?:UnixNano|_unix_nano)|intValue|int_value|asInt)"\s{0,8}:\s{0,8})(-?\d{16,20})(?=\s*[,}])/g;

/** Like `JSON.parse`, but a 64-bit field sent as a bare number becomes a string, since a double would round it. */
export function parseOtlpJson(text: string): unknown {
  try {
    // Inside a JSON string the key's closing quote would be escaped, so only real keys match.
    return JSON.parse(text.replace(/^\uFEFF/, '').replace(BARE_INT64, '$1"$2"'));
  } catch (error) {
    throw new BadRequestError(`The body is not valid JSON: ${(error as Error).message}`);
  }
}
