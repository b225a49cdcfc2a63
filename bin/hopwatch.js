#!/usr/bin/env node
import { existsSync } from 'node:fs';

const cli = new URL('../dist/cli.js', import.meta.url);
if (!existsSync(cli)) {
  console.error('hopwatch: not built yet. Run `npm run build` in its folder.');
  process.exit(1);
}
await import(cli.href);
