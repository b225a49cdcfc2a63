import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const PACKAGE_ROOT = fileURLToPath(new URL('../', import.meta.url));

export const VERSION: string = JSON.parse(readFileSync(`${PACKAGE_ROOT}package.json`, 'utf8')).version;

/** The build replaces this expression with a constant. */
export const IS_BUILT = process.env.HOPWATCH_IS_BUILT === 'true';
