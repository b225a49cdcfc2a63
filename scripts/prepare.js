// npm runs this before it packs, and when it installs from a git URL. Both need the build.
// It also runs after a plain install in a checkout, where `npm start` and `npm test` build when they need to.
import { realpathSync } from 'node:fs';
import { buildIfStale, installIfStale } from './freshness.js';

const isPacking = ['pack', 'publish'].includes(process.env.npm_command);
// npm clones a git dependency into its cache.
const isGitDependency = /[\\/]git-clone\w+$/.test(realpathSync('.'));

if (isPacking) installIfStale();
if (isPacking || isGitDependency) buildIfStale();
