import { cacheByName } from '../parsing/cache-by-name';
import { isObject, type JsonObject } from '../parsing/json';
import { simplify } from '../parsing/loose-keys';

const MAX_DEPTH = 2;
const isDurationName = cacheByName((key) =>
  /^(?:(?:request|req|total)?(?:duration|latency|elapsed)|(?:request|req|response|resp|total)time|timetaken|took|rt)(?:[mun]?s)?$/.test(
    simplify(key),
  ),
);
/** A number, or one of the ways to write that there is none. */
const NUMBER_OR_BLANK = /^(?:-?\d+(?:\.\d+)?|-|null|)$/i;

/** For a record that gave no duration: whether it has one that is not a number. */
export function hasOddDuration(json: JsonObject, depth = 0): boolean {
  for (const key in json) {
    const value = json[key];
    if (typeof value === 'string' && isDurationName(key) && !NUMBER_OR_BLANK.test(value.trim())) return true;
    if (depth < MAX_DEPTH && isObject(value) && hasOddDuration(value, depth + 1)) return true;
  }
  return false;
}
