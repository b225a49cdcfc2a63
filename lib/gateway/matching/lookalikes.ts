import type { ErrorLog } from '../product';
import type { GatewayRequest, LoggedRequest } from '../records';

// If Apache's error log explains one line of a file that looked like nginx's, all of that file is Apache's.

/** By `LineOrigin.file`. */
export type Lookalikes = Map<object | undefined, ErrorLog['lookalike']>;

export const lookalikeOf = ({ errorLines }: LoggedRequest): ErrorLog['lookalike'] =>
  errorLines[0]?.record.product.errorLog?.lookalike;

export function withLookalike(logged: LoggedRequest, byFile: Lookalikes): GatewayRequest {
  const { record, origin, errorLines } = logged;
  const lookalike = errorLines.length > 0 ? lookalikeOf(logged) : origin.file && byFile.get(origin.file);
  return lookalike?.mayBeOwn(record) ? lookalike.asOwn(record) : record;
}

export function correctLookalikes(requests: LoggedRequest[]): void {
  const byFile = new Map(requests.filter(lookalikeOf).map((logged) => [logged.origin.file, lookalikeOf(logged)]));
  if (byFile.size > 0) for (const logged of requests) logged.record = withLookalike(logged, byFile);
}
