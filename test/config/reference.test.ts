import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { ENVIRONMENT_VARIABLES } from '@/server/config/environment';
import { configSchema } from '@/server/config/schema';
import { ROOT } from '../support/samples';

const PAGE = join(ROOT, 'docs/configuration.md');
const TABLE_HEADING = '## Every setting\n';

/** A key that several variants share, such as a receiver's `url`, has a row for each thing that is said of it. */
function settingsOf(schema, key = '', required = false) {
  const variants = schema.oneOf ?? schema.anyOf ?? schema.allOf;
  if (variants?.some((variant) => variant.properties)) return variants.flatMap((variant) => settingsOf(variant, key));
  if (JSON.stringify(schema.items ?? {}).includes('"properties"')) return settingsOf(schema.items, `${key}[]`);
  if (!schema.properties) return [{ key, required, ...schema }];
  return Object.entries(schema.properties).flatMap(([name, inner]) =>
    settingsOf(inner, key ? `${key}.${name}` : name, schema.required?.includes(name)),
  );
}

const settings = settingsOf(z.toJSONSchema(configSchema, { io: 'input', unrepresentable: 'any' }));
const code = (text) => (text === undefined ? '' : `\`${text}\``);

function rowOf({ key, required, description = '', default: fallback, const: only, ...rest }) {
  const choices = (rest.enum ?? rest.items?.enum)?.map(code).join(', ');
  const shown = Array.isArray(fallback) ? `[${fallback.join(', ')}]` : fallback === '' ? "''" : fallback;
  const meaning = [only && `${code(only)}:`, description, choices && `(${choices})`].filter(Boolean).join(' ');
  const cells = [code(key), required ? 'required' : code(shown), meaning, code(ENVIRONMENT_VARIABLES[key])];
  return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
}

it('every setting says what it does, and every variable belongs to a setting', () => {
  expect(settings.filter((setting) => !setting.description && !setting.const).map(({ key }) => key)).toEqual([]);
  expect(settings.map(({ key }) => key)).toEqual(expect.arrayContaining(Object.keys(ENVIRONMENT_VARIABLES)));
});

it('docs/configuration.md lists every setting (rewrite it with: npx vitest run test/config -u)', async () => {
  const [introduction] = readFileSync(PAGE, 'utf8').split(TABLE_HEADING);
  const table = ['| Key | Default | Meaning | Variable |', '|-|-|-|-|', ...new Set(settings.map(rowOf))].join('\n');
  const page = await format(`${introduction}${TABLE_HEADING}\n${table}\n`, {
    parser: 'markdown',
    singleQuote: true,
    printWidth: 120,
  });
  await expect(page).toMatchFileSnapshot(PAGE);
});
