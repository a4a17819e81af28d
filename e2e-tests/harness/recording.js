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
    return this.pictures.length / this.seconds;
  }

  /** Media seconds shown in a second. */
  get speed() {
    const [first, last] = [this.pictures[0], this.pictures.at(-1)];
    return (last.number - first.number) / FPS / ((last.at - first.at) / 1000);
  }

  /** The longest that one picture stayed up. */
  get longestHoldMs() {
    return Math.max(...pairs([this.from, ...this.pictures.map(({ at }) => at), this.to]).map(([a, b]) => b - a));
  }

  /** The last picture of one resolution with the first of the next. */
  get switches() {
    return pairs(this.pictures).filter(([before, after]) => before.lines !== after.lines);
  }

  get eventTypes() {
    return this.events.map(({ type }) => type);
  }

  get loudness() {
    return median(this.sounds.map(({ peak }) => peak));
  }

  get hertz() {
    return mean(this.sounds.map(({ hertz }) => hertz));
  }

  get silentMs() {
    assert.ok(this.sounds.length > 0, 'nothing reached the speaker');
    return this.sounds.filter(({ peak }) => peak < TONE.quiet / 3).length * BLOCK_MS;
  }

  /** For each beep, how long after the start of its second on screen it was heard. */
  get soundDelaysMs() {
    const threshold = (TONE.quiet + TONE.loud) / 2;
    // A beep rises out of the quiet tone. Sound that starts out of silence may start in the middle of one.
    const isQuiet = (sound) => sound?.peak > TONE.quiet / 3 && sound.peak < threshold;
    const beeps = this.sounds.filter(({ peak }, at) => peak >= threshold && isQuiet(this.sounds[at - 1]) && isQuiet(this.sounds[at - 2]));
    const { speed } = this;
    return beeps.flatMap(({ at: heard }) => {
      const near = this.pictures.filter(({ at }) => Math.abs(at - heard) < 250);
      // Each picture nearby tells when the nearest whole second was on screen.
      const seen = near.map(({ at, number }) => at - ((number / FPS - Math.round(number / FPS)) * 1000) / speed);
      return seen.length ? [heard - median(seen)] : [];
    });
  }

  /** How long after the first new picture the first sound came. */
  get soundStartDelayMs() {
    return this.sounds.find(({ peak }) => peak > TONE.quiet / 3).at - this.pictures[0].at;
  }

  /** How fast a counter in the player's figures rose, per second. */
  rateOf(counter) {
    const [first, last] = [this.stats[0], this.stats.at(-1)];
    return (counter(last) - counter(first)) / ((last.at - first.at) / 1000);
  }

  /** No picture was black or damaged, and each was later than the one before. */
  assertInOrder() {
    assert.ok(this.pictures.length > 1, 'the picture did not move');
    assert.deepEqual(this.pictures.filter(({ number }) => number === null), [], 'unreadable pictures');
    assert.deepEqual(pairs(this.pictures).filter(([a, b]) => b.number <= a.number), [], 'pictures out of order');
  }
}

export function assertWithin(value, low, high, name) {
  assert.ok(value >= low && value <= high, `${name} is ${value}, outside ${low} to ${high}`);
}

/** At least this many `beeps` were heard, each within `early` and `late` ms of its picture. */
export function assertInSync(t, recording, beeps, { early = 45, late = 45 } = {}) {
  const delays = recording.soundDelaysMs;
  t.diagnostic(`sound after picture, ms: ${delays.map(Math.round)}`);
  assert.ok(delays.length >= beeps, `${delays.length} beeps were heard`);
  for (const delay of delays) assertWithin(delay, -early, late, 'the delay of the sound');
}
