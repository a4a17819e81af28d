import assert from 'node:assert/strict';
import test from 'node:test';
import { StallWatch } from './stall.js';

/** The checks, of 30, at which a `<video>` at 2 s is nudged. */
function nudges({ end = 10, step = 0, ...state }) {
  const video = { currentTime: 2, paused: false, seeking: false, playbackRate: 1, buffered: { length: 1, start: () => 0, end: () => end }, ...state };
  const watch = new StallWatch();
  return Array.from({ length: 30 }, (_, check) => check).filter(() => {
    const before = (video.currentTime += step);
    watch.check(video);
    return video.currentTime !== before;
  });
}

test('a video that stands still with media ahead is nudged, ever more patiently', () => {
  assert.deepEqual(nudges({}), [8, 24]);
});

test('one that moves, is paused, seeks or has run dry is left alone', () => {
  assert.deepEqual([{ step: 0.1 }, { paused: true }, { seeking: true }, { end: 2.5 }].flatMap(nudges), []);
});

test('a nudge that does not help is told of once for each stall, and for three at most', () => {
  const video = { currentTime: 0, paused: false, seeking: false, playbackRate: 1, buffered: { length: 1, start: () => 0, end: () => 10 } };
  const watch = new StallWatch();
  const stalls = [1, 2, 3, 4].map((position) => {
    video.currentTime = position;
    return Array.from({ length: 60 }, (_, check) => check).filter(() => watch.check(video));
  });
  assert.deepEqual(stalls, [[11], [11], [11], []]);
});
