// Measures over what the probe recorded in a stretch of time.

import assert from 'node:assert/strict';
import { BLOCK_MS, FPS, TONE } from './footage.js';

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const pairs = (list) => list.slice(1).map((after, index) => [list[index], after]);

export class Recording {
  constructor(probe, from, to) {
    for (const [name, list] of Object.entries(probe)) this[name] = list.filter(({ at }) => at >= from && at <= to);
    Object.assign(this, { from, to, seconds: (to - from) / 1000 });
  }

  get fps() {
    return this.frames.length / this.seconds;
  }

  /** Media seconds shown in a second. */
  get speed() {
    const [first, last] = [this.frames[0], this.frames.at(-1)];
    return (last.number - first.number) / FPS / ((last.at - first.at) / 1000);
  }

  /** The longest that one frame stayed up. */
  get longestHoldMs() {
    return Math.max(...pairs([this.from, ...this.frames.map(({ at }) => at), this.to]).map(([a, b]) => b - a));
  }

  /** The last frame of one resolution with the first of the next. */
  get switches() {
    return pairs(this.frames).filter(([before, after]) => before.height !== after.height);
  }

  get eventTypes() {
    return this.events.map(({ type }) => type);
  }

  get loudness() {
    return median(this.audio.map(({ peak }) => peak));
  }

  get hertz() {
    return mean(this.audio.map(({ hertz }) => hertz));
  }

  get silentMs() {
    assert.ok(this.audio.length > 0, 'nothing reached the speaker');
    return this.audio.filter(({ peak }) => peak < TONE.quiet / 3).length * BLOCK_MS;
  }

  /** For each beep, how long after the start of its second on screen it was heard. */
  get audioDelaysMs() {
    const threshold = (TONE.quiet + TONE.loud) / 2;
    // A beep rises out of the quiet tone. Audio that starts out of silence may start in the middle of one.
    const isQuiet = (block) => block?.peak > TONE.quiet / 3 && block.peak < threshold;
    const beeps = this.audio.filter(({ peak }, at) => peak >= threshold && isQuiet(this.audio[at - 1]) && isQuiet(this.audio[at - 2]));
    const { speed } = this;
    return beeps.flatMap(({ at: heard }) => {
      const near = this.frames.filter(({ at }) => Math.abs(at - heard) < 250);
      // Extrapolate from each nearby frame to the time at which the nearest whole second was on screen.
      const seen = near.map(({ at, number }) => at - ((number / FPS - Math.round(number / FPS)) * 1000) / speed);
      return seen.length ? [heard - median(seen)] : [];
    });
  }

  /** How long after the first new frame the first audio came. */
  get audioStartDelayMs() {
    return this.audio.find(({ peak }) => peak > TONE.quiet / 3).at - this.frames[0].at;
  }

  /** How fast a counter in the player's figures rose, per second. */
  rateOf(counter) {
    const [first, last] = [this.stats[0], this.stats.at(-1)];
    return (counter(last) - counter(first)) / ((last.at - first.at) / 1000);
  }

  /** No frame was black or damaged, and each was later than the one before. */
  assertInOrder() {
    assert.ok(this.frames.length > 1, 'the video did not move');
    assert.deepEqual(this.frames.filter(({ number }) => number === null), [], 'unreadable frames');
    assert.deepEqual(pairs(this.frames).filter(([a, b]) => b.number <= a.number), [], 'frames out of order');
  }
}

export function assertWithin(value, low, high, name) {
  assert.ok(value >= low && value <= high, `${name} is ${value}, outside ${low} to ${high}`);
}

/**
 * `assertWithin` for a rate, a delay or a duration, which a pause of the machine can spoil. See `retry.js`.
 * Never use it for which frame was shown. A value that could not be measured at all is an ordinary failure.
 */
export function assertTiming(t, value, low, high, name) {
  assert.ok(Number.isFinite(value), `${name} is ${value}`);
  t.timing(() => assertWithin(value, low, high, name));
}

/** A timing assertion that the audio had no gap. */
export const assertNoSilence = (t, recording) => assertTiming(t, recording.silentMs, 0, 0, 'the silence in ms');

/** At least this many `beeps` were heard, each within `early` and `late` ms of its frame. */
export function assertInSync(t, recording, beeps, { early = 45, late = 45 } = {}) {
  const delays = recording.audioDelaysMs;
  t.diagnostic(`audio after video, ms: ${delays.map(Math.round)}`);
  assert.ok(delays.length > 0, 'no beep was heard');
  assertTiming(t, delays.length, beeps, Infinity, 'the number of beeps');
  for (const delay of delays) assertTiming(t, delay, -early, late, 'the delay of the audio');
}
