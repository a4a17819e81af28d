import assert from 'node:assert/strict';
import { test } from 'node:test';
import { clockText } from './format.js';

test('times are rounded down, and show hours only when there are any', () => {
  assert.deepEqual([NaN, 59.9, 600, 3599, 3661].map(clockText), ['0:00', '0:59', '10:00', '59:59', '1:01:01']);
});
