import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withRange } from './played.js';

test('ranges stay sorted, and merge where they overlap or nearly touch', () => {
  assert.deepEqual(withRange([[0, 1], [8, 9]], 4, 5), [[0, 1], [4, 5], [8, 9]]);
  assert.deepEqual(withRange([[0, 1], [4, 5], [8, 9]], 1.05, 4.5), [[0, 5], [8, 9]]);
});

test('an empty range adds nothing', () => {
  for (const end of [3, 2, NaN]) assert.deepEqual(withRange([[0, 1]], 3, end), [[0, 1]]);
});

test('past 256 ranges the shortest is forgotten', () => {
  const full = Array.from({ length: 256 }, (_, index) => [10 * index, 10 * index + (index === 7 ? 1 : 5)]);
  assert.deepEqual(withRange(full, 9000, 9002), [...full.slice(0, 7), ...full.slice(8), [9000, 9002]]);
});
