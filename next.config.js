import { fileURLToPath } from 'node:url';

/** @type {import('next').NextConfig} */
export default {
  // Lets several development servers share one checkout.
  distDir: process.env.HOPWATCH_NEXT_DIR || '.next',
  poweredByHeader: false,
  devIndicators: false,
  agentRules: false,
  allowedDevOrigins: ['127.0.0.1'],
  images: { unoptimized: true },
  turbopack: { root: fileURLToPath(new URL('.', import.meta.url)) },
  // `npm test` checks the types. Next.js rewrites a tsconfig unless it extends another.
  typescript: { ignoreBuildErrors: true, tsconfigPath: 'tsconfig.next.json' },
};
