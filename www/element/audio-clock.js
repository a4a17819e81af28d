// Maps an AudioContext's time to the wall-clock time at which it is heard.
// Only Chromium's `getOutputTimestamp()` gives that: Firefox's leaves out the output latency, and
// WebKitGTK's stands still.

import { attempt } from '../api/attempt.js';
import { betweenCallbacks } from './between-callbacks.js';

/** Readings jitter by the length of one audio buffer, so the clock is the median of the last few. */
const READINGS = 5;
/** Firefox caches `outputLatency` at the first read, and it is too low until this much audio has been rendered. */
const FIREFOX_SETTLING_SECONDS = 0.3;
/** It changes with the output device, but is costly to read safely. */
const FIREFOX_REREAD_SECONDS = 5;
/** `getOutputTimestamp()` is used if it is within `TOLERANCE_MS + latency / 2` of the estimate from `outputLatency`. */
const TOLERANCE_MS = 30;

export class AudioClock {
  #context;
  /** @type {number[]} */
  #readings = [];
  #startedAt = 0;
  #latencyMs = 0;
  /** In Firefox, the context's time at which the latency is next read. */
  #nextReadAt = 0;
  #isReading = false;

  /** @param {AudioContext} context */
  constructor(context) {
    this.#context = context;
  }

  /** The context's time stood still while it was suspended, so earlier readings no longer hold. */
  restart() {
    this.#readings = [];
    this.#startedAt = this.#context.currentTime;
    this.#nextReadAt = 0;
  }

  /** `Date.now()` when the context's time zero was audible, or `undefined` if it has rendered nothing yet. */
  read() {
    const context = this.#context;
    const { currentTime, baseLatency = 0 } = context;
    const rendered = currentTime - this.#startedAt;
    if (!rendered) return undefined;
    let stamp;
    // Only Firefox has no base latency.
    if (baseLatency) {
      this.#readLatency(baseLatency);
      stamp = attempt(() => context.getOutputTimestamp());
    } else if (rendered > FIREFOX_SETTLING_SECONDS && currentTime >= this.#nextReadAt && !this.#isReading) {
      this.#readLatencySafely();
    }
    const byLatency = Date.now() - 1000 * currentTime + this.#latencyMs;
    const byStamp = Date.now() - performance.now() + Number(stamp?.performanceTime) - 1000 * Number(stamp?.contextTime);
    const isStampRight = Math.abs(byStamp - byLatency) < TOLERANCE_MS + this.#latencyMs / 2;
    this.#readings = [...this.#readings, isStampRight ? byStamp : byLatency].slice(-READINGS);
    return [...this.#readings].sort((a, b) => a - b)[this.#readings.length >> 1];
  }

  /** @param {number} baseLatency */
  #readLatency(baseLatency) {
    this.#latencyMs = 1000 * (baseLatency + (attempt(() => this.#context.outputLatency) ?? 0));
  }

  async #readLatencySafely() {
    this.#isReading = true;
    await betweenCallbacks(this.#context, () => {
      this.#readLatency(0);
      this.#nextReadAt = this.#context.currentTime + FIREFOX_REREAD_SECONDS;
    });
    this.#isReading = false;
  }
}
