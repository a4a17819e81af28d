import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FPS, TONE } from './footage.js';
import { Recording } from './recording.js';

const steadyFrames = Array.from({ length: 3 * FPS }, (_, number) => ({ at: (1000 * number) / FPS, number, height: number < 45 ? 144 : 360 }));
/** A block each 10 ms, with each second's beep `delayMs` late. */
const beeping = (delayMs) => Array.from({ length: 300 }, (_, index) => ({ at: 10 * index + delayMs, peak: index % 100 < 10 ? TONE.loud : TONE.quiet }));

test('steady playback has the source’s frame rate and normal speed, and its switch is found', () => {
  const recording = new Recording({ frames: steadyFrames }, 0, 3000);
  assert.deepEqual([recording.fps, +recording.speed.toFixed(6), Math.round(recording.longestHoldMs)], [FPS, 1, 33]);
  assert.deepEqual(recording.switches.map((pair) => pair.map(({ number }) => number)), [[44, 45]]);
});

test('a freeze at the end of a recording counts as a hold', () => {
  assert.equal(Math.round(new Recording({ frames: steadyFrames }, 0, 4000).longestHoldMs), 1033);
});

test('the delay of each beep is measured, early or late, except that of one which starts the audio', () => {
  for (const delayMs of [-80, 30]) {
    const { audioDelaysMs } = new Recording({ frames: steadyFrames, audio: beeping(delayMs) }, -100, 3100);
    assert.deepEqual(audioDelaysMs.map(Math.round), [delayMs, delayMs]);
  }
});

test('no audio at all does not pass for audio without gaps', () => {
  assert.throws(() => new Recording({ audio: [] }, 0, 1000).silentMs, /nothing reached the speaker/);
});
