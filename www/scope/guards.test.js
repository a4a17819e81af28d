import assert from 'node:assert/strict';
import { test } from 'node:test';
import { guardEvents } from './guards.js';

const PLAYER = { renditions: [{ width: 256, height: 144 }, { width: 640, height: 360 }] };
const STEADY = {
  steer: { rate: 1, phase: 0 }, wanted: { rendition: 1, delivery: null }, origin: { state: 'steady', frugal: false },
  rendition: 1, target: 3, stalls: 0, pathChanges: 0,
};
const texts = (before, after) => guardEvents({ ...STEADY, ...before }, { ...STEADY, ...after }, PLAYER).map(({ text }) => text);

test('a drift correction and the first rendition are not events', () => {
  assert.deepEqual(texts({ rendition: null }, { steer: { rate: 1.05, phase: 0 } }), []);
});

test('a switch and a stall are', () => {
  assert.deepEqual(texts({}, { rendition: 0, stalls: 1 }), ['The buffer ran empty', 'Switched to 144 lines']);
});

test('a state is reported when it begins, and not while it lasts', () => {
  const congested = { origin: { state: 'congested' } };
  assert.deepEqual([texts({}, congested), texts(congested, congested)], [['Congestion: the window backs off'], []]);
});
