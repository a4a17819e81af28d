// When an audio context's samples are heard. Only Chromium's `getOutputTimestamp()` tells that: Firefox's leaves out
// the output latency, and WebKitGTK's stands still.

import { attempt } from '../api/attempt.js';

/** Readings scatter by a buffer's length, so the clock is the median of this many. */
const READINGS = 5;
/** Firefox keeps the first output latency that it is asked for, and that is too low until its stream has filled. */
const FIREFOX_SETTLING_SECONDS = 0.3;
/** A timestamp is believed if it is within this, plus half the latency, of what the reported latency gives. */
const TOLERANCE_MS = 30;

export class AudioClock {
  #context;
  /** @type {number[]} */
  #readings = [];
  #startedAt = 0;
  #latencyMs = 0;

  /** @param {AudioContext} context */
  constructor(context) {
    this.#context = context;
  }

  /** The context's time stood still while it was suspended, so earlier readings no longer hold. */
  restart() {
    this.#readings = [];
    this.#startedAt = this.#context.currentTime;
  }

  /** `Date.now()` when the context's time zero was audible, or nothing if it has yet to render. */
  read() {
    const context = this.#context;
    const { currentTime, baseLatency = 0 } = context;
    const rendered = currentTime - this.#startedAt;
    if (!rendered) return undefined;
    let stamp;
    // Only Firefox has no base latency.
    if (baseLatency || rendered > FIREFOX_SETTLING_SECONDS) {
      this.#latencyMs = 1000 * (baseLatency + (attempt(() => context.outputLatency) ?? 0));
      stamp = attempt(() => context.getOutputTimestamp());
    }
    const byLatency = Date.now() - 1000 * currentTime + this.#latencyMs;
    const byStamp = Date.now() - performance.now() + Number(stamp?.performanceTime) - 1000 * Number(stamp?.contextTime);
    const isStampRight = baseLatency && Math.abs(byStamp - byLatency) < TOLERANCE_MS + this.#latencyMs / 2;
    this.#readings = [...this.#readings, isStampRight ? byStamp : byLatency].slice(-READINGS);
    return [...this.#readings].sort((a, b) => a - b)[this.#readings.length >> 1];
  }
}
