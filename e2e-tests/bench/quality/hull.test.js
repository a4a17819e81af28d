import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bitrateRatio, convexHull, kbpsFor } from './hull.js';

const points = (...pairs) => pairs.map(([kbps, vmaf]) => ({ kbps, vmaf }));
const ANCHOR = points([100, 30], [400, 70], [1600, 98]);
const assertNear = (value, expected) => assert.ok(Math.abs(value - expected) < 1e-9, `${value} is not ${expected}`);

test('the hull leaves out a point that is dearer and no better, and one that a mix of its neighbours beats', () => {
  assert.deepEqual(convexHull([...points([2000, 98], [100, 20], [250, 49], [500, 60]), ...ANCHOR]), ANCHOR);
});

test('halfway between two points in VMAF is their geometric mean in bitrate, and nothing is extrapolated', () => {
  assert.deepEqual([29, 30, 50, 98, 99].map((vmaf) => kbpsFor(ANCHOR, vmaf)), [undefined, 100, 200, 1600, undefined]);
});

test('a ladder with half the bitrate at every point has a ratio of a half, from VMAF 40 to 95', () => {
  const { ratio, from, to } = bitrateRatio(points([50, 30], [200, 70], [800, 98]), ANCHOR);
  assertNear(ratio, 0.5);
  assert.deepEqual([from, to], [40, 95]);
});

test('half the bitrate at one end and twice at the other cancel, over the range that both reach', () => {
  const { ratio, from, to } = bitrateRatio(points([100, 50], [800, 70]), ANCHOR);
  assertNear(ratio, 1);
  assert.deepEqual([from, to], [50, 70]);
});

test('ladders that share no VMAF have no ratio', () => {
  assert.equal(bitrateRatio(points([10, 5], [20, 25]), ANCHOR), null);
});

test('a ladder of one rung is compared at that rung’s VMAF', () => {
  assert.deepEqual(bitrateRatio(points([100, 50]), ANCHOR), { ratio: 0.5, from: 50, to: 50 });
});
