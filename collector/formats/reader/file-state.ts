import type { Product } from '@/lib/gateway/records';
import type { ReadContext } from '../format';
import type { LogClock } from '../parsing/log-clock';
import { LineIds } from './line-ids';

/** Products whose lines can pass for one another's. */
const PRODUCT_IN_NAME: [RegExp, Product][] = [
  [/apache|httpd/i, 'apache'],
  [/ingress.?nginx|nginx.?ingress/i, 'ingress-nginx'],
  [/nginx/i, 'nginx'],
];

/** What a reader remembers while it is in one file. */
export class FileState {
  line = 0;
  readonly ids = new LineIds();
  /** The start of a line that the container runtime cut up, by stream. */
  readonly pieces = new Map<string, string>();
  readonly context: ReadContext;
  private fewestFields = Infinity;

  constructor(
    readonly name: string,
    gateway: string,
    clock: LogClock,
  ) {
    const [file = '', folder = ''] = name.split(/[/\\]/).reverse();
    const names = `${gateway} ${file} ${/^(apache2|httpd|nginx)$/.test(folder) ? folder : ''}`;
    this.context = { clock, product: PRODUCT_IN_NAME.find(([pattern]) => pattern.test(names))?.[1], memory: new Map() };
  }

  /** Whether a line has fewer fields than any before it. A layout with an open end cannot tell by itself. */
  isShortest(fieldCount: number): boolean {
    const fewest = this.fewestFields;
    this.fewestFields = Math.min(fewest, fieldCount);
    return fewest < Infinity && fieldCount < fewest;
  }
}
