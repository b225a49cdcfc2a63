import { existsSync } from 'node:fs';
import { check, ms } from '../harness/report';
import type { Run } from '../harness/run';
import { withServer } from '../harness/server';
import { median } from '../harness/timing';
import { dataSets } from './data-set';

export async function measureStart(run: Run): Promise<void> {
  const largest = dataSets(run).findLast((set) => existsSync(set.contentsFile));
  const cases = [
    { label: 'no data', dataDirOf: (attempt: number) => `${run.folder}/empty-${process.pid}-${attempt}` },
    ...(largest ? [{ label: largest.label, dataDirOf: () => largest.hopwatchDir }] : []),
  ];
  for (const { label, dataDirOf } of cases) {
    const samples: number[] = [];
    for (let attempt = 0; attempt < 3; attempt++) {
      const start = performance.now();
      await withServer(dataDirOf(attempt), { pages: true }, async ({ url }) => {
        if (!(await fetch(`${url}/readyz`)).ok)
          throw new Error('Hopwatch said that it was ready, but /readyz did not.');
        samples.push(performance.now() - start);
      });
    }
    run.report({
      measure: `Start to ready, ${label}`,
      hopwatch: ms(median(samples)),
      ...check(median(samples), '<', 3, ' s'),
    });
  }
}
