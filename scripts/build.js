// Bundles the server into dist/ and the pages into .next/. With --server, only the first.
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { markBuilt, sourceFiles, sourcesDigest } from './freshness.js';
import { ROOT, runTool } from './shell.js';

// How the source names a module that runs as a worker or a child process.
const ENTRY_REFERENCE = /new URL\('([^']+\.ts)', import\.meta\.url\)/g;

const bundleName = (file) => relative(ROOT, file).replace(/\.ts$/, '').replaceAll('/', '-');

function entryPoints() {
  const entries = { cli: join(ROOT, 'server/cli.ts') };
  for (const file of sourceFiles(['collector', 'db', 'demo', 'server']).filter((name) => name.endsWith('.ts'))) {
    for (const [, target] of readFileSync(join(ROOT, file), 'utf8').matchAll(ENTRY_REFERENCE)) {
      const entry = join(ROOT, dirname(file), target);
      entries[bundleName(entry)] = entry;
    }
  }
  return entries;
}

/** Points entry references at their bundles, and every other `import.meta.url` at the source file's own place. */
const sourceRelativeUrls = {
  name: 'source-relative-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.tsx?$/ }, ({ path }) => ({
      loader: path.endsWith('x') ? 'tsx' : 'ts',
      contents: readFileSync(path, 'utf8').replace(
        new RegExp(`${ENTRY_REFERENCE.source}|import\\.meta\\.url`, 'g'),
        (_, target) =>
          target
            ? `new URL('./${bundleName(join(dirname(path), target))}.js', import.meta.url)`
            : `new URL('../${relative(ROOT, path)}', import.meta.url).href`,
      ),
    }));
  },
};

const digest = sourcesDigest();
rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
await build({
  absWorkingDir: ROOT,
  entryPoints: entryPoints(),
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  define: { 'process.env.HOPWATCH_IS_BUILT': '"true"' },
  plugins: [sourceRelativeUrls],
  logLevel: 'warning',
});

if (!process.argv.includes('--server')) {
  runTool('next', ['build'], { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' });
  markBuilt(digest);
}
