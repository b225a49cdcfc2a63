import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loggedNumber } from '@/collector/formats/parsing/logged-values';

test('a logged number is exactly what Number gives, unless it is missing, negative or too large', () => {
  const numeral = fc.string({ unit: fc.constantFrom(...'00123456789..e-'), minLength: 1, maxLength: 18 });
  const property = fc.property(numeral, (text) => {
    const number = Number(text);
    expect(loggedNumber(text)).toBe(number >= 0 && number <= Number.MAX_SAFE_INTEGER ? number : null);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(['', '-', null].map(loggedNumber)).toEqual([null, null, null]);
});
