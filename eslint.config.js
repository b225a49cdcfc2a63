import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const LAYERS = ['lib', 'db', 'collector', 'components', 'app', 'server', 'adapters', 'demo', 'bench', 'test'];

const MAY_IMPORT = {
  lib: [],
  db: ['lib'],
  collector: ['lib', 'db'],
  components: ['lib'],
  app: ['components', 'db', 'lib'],
  server: ['lib', 'db', 'collector', 'adapters', 'demo'],
  adapters: [],
};

const NO_IO = {
  regex: '^(node:)?(fs|net|http|https|http2|dgram|child_process|worker_threads)(/|$)',
  message: 'lib/ is pure domain code, with no I/O.',
};

function layerRule([layer, allowed]) {
  const banned = LAYERS.filter((other) => other !== layer && !allowed.includes(other));
  const crossing = {
    regex: `^(@/|(\\.\\./)+)(${banned.join('|')})(/|$)`,
    message: `${layer}/ may import ${allowed.join(', ') || 'nothing of ours'}: see docs/architecture.md.`,
  };
  return {
    files: [`${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: layer === 'lib' ? [crossing, NO_IO] : [crossing] }] },
  };
}

export default tseslint.config(
  { ignores: ['**/dist/', '.next*/', '.cache/', 'data/', 'next-env.d.ts', 'test-results/', 'playwright-report/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['app/**', 'components/**'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  Object.entries(MAY_IMPORT).map(layerRule),
);
