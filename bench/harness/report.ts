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
export const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
export const megabytes = (bytes: number): string => `${formatCount(bytes / 1e6)} MB`;

const lineOf = ({ measure, hopwatch, baseline = '', ratio = '', target = '', met }: Row): string =>
  `| ${[measure, hopwatch, baseline, ratio, target, met === undefined ? '' : met ? 'met' : 'missed'].join(' | ')} |`;

/** Prints a Markdown table a row at a time, so that a run that is cut short keeps what it has measured. */
export function startReport(): (row: Row) => void {
  const machine = `${cpus().length} cores (${cpus()[0]?.model.trim()}), ${formatCount(totalmem() / 2 ** 30)} GiB`;
  console.log(`${machine}, Node ${process.versions.node}\n`);
  console.log('| Measure | Hopwatch | Baseline | Ratio | Target | |\n| --- | --- | --- | --- | --- | --- |');
  return (row) => console.log(lineOf(row));
}
