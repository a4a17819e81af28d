import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withPosition } from './resume.js';

test('a position is kept between a title’s opening and its ending', () => {
  const before = [['a', 9], ['b', 20]];
  const at = (currentTime, duration = 100) => withPosition(before, 'b', { currentTime, duration });
  assert.deepEqual(at(50.7), [['b', 50], ['a', 9]]);
  for (const seconds of [4, 96]) assert.deepEqual(at(seconds), [['a', 9]]);
  assert.deepEqual(at(35_800, 36_000)[0], ['b', 35_800]);
});

test('the oldest of too many positions is forgotten', () => {
  const kept = withPosition(Array.from({ length: 500 }, (_, index) => [`${index}`, 9]), 'new', { currentTime: 9, duration: 99 });
  assert.deepEqual([kept.length, kept[0][0], kept.at(-1)[0]], [500, 'new', '498']);
});
