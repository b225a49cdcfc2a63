// Measures the built server against the stock ClickHouse schema. See docs/performance.md, or add `-- --help`.
import { buildIfStale, installIfStale } from './freshness.js';
import { runTool } from './shell.js';

installIfStale();
buildIfStale();
const { findChromium } = await import('./system-packages.js');
runTool('tsx', ['--max-old-space-size=4096', 'bench/main.ts', ...process.argv.slice(2)], {
  HOPWATCH_BENCH_CHROMIUM: findChromium() ?? '',
});
