import { cpus, totalmem } from 'node:os';
import { formatCount } from '@/lib/format';

export interface Row {
  measure: string;
  hopwatch: string;
  baseline?: string;
  ratio?: string;
  target?: string;
  met?: boolean;
}

export const ms = (value: number): string => `${value < 100 ? value.toFixed(1) : formatCount(value)} ms`;
export const microseconds = (value: number): string => `${value.toFixed(1)} µs`;
export const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
export const megabytes = (bytes: number): string => `${formatCount(bytes / 1e6)} MB`;

type Check = Required<Pick<Row, 'target' | 'met'>>;

const UNITS = { '×': 1, '%': 0.01, ' ms': 1, ' s': 1000, ' GB': 1e9 };

/**
 * A row's target and its result, both from one limit, so that they cannot disagree. `value` is a ratio, a share,
 * milliseconds or bytes: `check(tookMs, '<', 2, ' s')`.
 */
export function check(value: number, is: '<' | '≤' | '≥', limit: number, unit: keyof typeof UNITS = '×'): Check {
  const bound = limit * UNITS[unit];
  return { target: `${is} ${limit}${unit}`, met: { '<': value < bound, '≤': value <= bound, '≥': value >= bound }[is] };
}

export const both = (a: Check, b: Check): Check => ({ target: `${a.target} and ${b.target}`, met: a.met && b.met });

const lineOf = ({ measure, hopwatch, baseline = '', ratio = '', target = '', met }: Row): string =>
  `| ${[measure, hopwatch, baseline, ratio, target, met === undefined ? '' : met ? 'met' : 'missed'].join(' | ')} |`;

/** Prints a Markdown table a row at a time, so that a run that is cut short keeps what it has measured. */
export function startReport(): (row: Row) => void {
  const machine = `${cpus().length} cores (${cpus()[0]?.model.trim()}), ${formatCount(totalmem() / 2 ** 30)} GiB`;
  console.log(`${machine}, Node ${process.versions.node}\n`);
  console.log('| Measure | Hopwatch | Baseline | Ratio | Target | |\n| --- | --- | --- | --- | --- | --- |');
  return (row) => console.log(lineOf(row));
}
