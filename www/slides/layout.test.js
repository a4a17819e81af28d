import assert from 'node:assert/strict';
import { test } from 'node:test';
import { arrangement } from './layout.js';

/** `[top, left, width, height]` of the video and of the slide, both 2:1. */
function boxes(clientWidth, clientHeight, isSlideSmall = false) {
  const rules = arrangement({ clientWidth, clientHeight }, 2, 2, isSlideSmall);
  return [...rules.matchAll(/\{inset:(.*?)\}/g)].map(([, rule]) => rule.match(/[\d.]+/g).map(Math.round));
}

test('in a wide element the slide is on the left, and the larger unless it is to be small', () => {
  assert.deepEqual(boxes(1000, 500), [[180, 720, 280, 140], [0, 0, 720, 500]]);
  assert.deepEqual(boxes(1000, 500, true), [[70, 280, 720, 360], [0, 0, 280, 500]]);
});

test('in a tall element the slide is above the video', () => {
  assert.deepEqual(boxes(400, 600), [[300, 0, 400, 200], [100, 0, 400, 200]]);
});
