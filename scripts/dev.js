// Next.js reloads the pages on edit; tsx restarts the process when the server's own code changes.
import { installIfStale } from './freshness.js';
import { handOver, ROOT } from './shell.js';

installIfStale();
const watch = ['watch', '--clear-screen=false', '--exclude', '.next*/**', '--exclude', 'next.config.js'];
handOver(`${ROOT}node_modules/.bin/tsx`, [...watch, 'server/cli.ts', 'serve', ...process.argv.slice(2)], { cwd: ROOT });
