#!/usr/bin/env node
// Queries, inserts, gzip and file reads share libuv's threads, and with its four, slow pages would hold up ingest.
// Loading an ES module already starts them, so this file is CommonJS.
process.env.UV_THREADPOOL_SIZE ??= '16';

try {
  require.resolve('../dist/cli.js');
} catch {
  console.error('hopwatch: not built yet. Run `npm run build` in its folder.');
  process.exit(1);
}
void import('../dist/cli.js');
