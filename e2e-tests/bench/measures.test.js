import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Recording } from '../harness/recording.js';
import { deliveredKbps, jain, slope, watching } from './measures.js';

test('the first frame is a poster, and only later holds of over 250 ms are freezes', () => {
  const frames = [0, 2000, 2100, 2350, 3350].map((at, number) => ({ at, number, height: 360 }));
  const { frozenSeconds, meanLines } = watching(new Recording({ frames }, 0, 3400));
  assert.deepEqual([frozenSeconds, meanLines], [1, 360]);
});

test('lines count by their time on screen, and every switch counts', () => {
  const frames = [[0, 144], [100, 144], [300, 720], [400, 720]].map(([at, height], number) => ({ at, number, height }));
  const { meanLines, switchesPerMinute } = watching(new Recording({ frames }, 0, 500));
  assert.deepEqual([meanLines, switchesPerMinute], [432, 120]);
});

test('a player that never starts is frozen throughout', () => {
  assert.equal(watching(new Recording({ frames: [{ at: 5, number: 0 }] }, 0, 9000)).frozenSeconds, 9);
});

test('a rate counts both protocols of one address, and no address that it is a prefix of', () => {
  const flows = { '10.0.0.1 udp': [1000, 1000, 9999], '10.0.0.1 tcp': [500], '10.0.0.100 tcp': [9999] };
  assert.equal(deliveredKbps({ flows, tickMs: 500 }, '10.0.0.1', 0, 1), 20);
});

test('Jain’s index and the least-squares slope have their textbook values', () => {
  assert.deepEqual([jain([5, 5, 5, 5]), jain([8, 0, 0, 0]), slope([[0, 1], [1, 3], [2, 5]])], [1, 0.25, 2]);
});
