import { expect, test } from 'vitest';
import { freeBuffer } from '@/collector/free-buffer';

test('empties a large buffer', () => {
  const buffer = Buffer.allocUnsafe(1e6);
  freeBuffer(buffer);
  expect(buffer).toHaveLength(0);
});

test('leaves alone memory that other buffers share', () => {
  const [whole, pooled] = [Buffer.alloc(1e6, 'a'), Buffer.from('pooled')];
  freeBuffer(whole.subarray(1));
  freeBuffer(Buffer.from('its neighbour in the pool'));
  expect([whole.length, pooled.toString()]).toEqual([1e6, 'pooled']);
});
