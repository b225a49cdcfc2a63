import { buildIfStale, installIfStale } from './freshness.js';

installIfStale();
buildIfStale();
process.argv.splice(2, 0, 'serve');
await import('../bin/hopwatch.js');
