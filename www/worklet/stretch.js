// Changes speed and keeps pitch, by waveform-similarity overlap-add (WSOLA). Audio plays at its own rate, in grains;
// each grain starts near where the playhead has got to, at the offset that best continues the grain before.

/** @import { SampleBuffer } from './sample-buffer.js' */

/** In samples: 16 ms. A multiple of the render quantum. */
const GRAIN = 768;
/** How far from the playhead a grain may start, in samples: half a period of 62 Hz. */
const SEARCH_RANGE = 384;
/** The correlation and the coarse search use one sample in this many. */
const STRIDE = 4;

export class TimeStretcher {
  #grain = [new Float32Array(GRAIN), new Float32Array(GRAIN)];
  #fading = new Float32Array(GRAIN);
  #nearby = new Float32Array(GRAIN + 2 * SEARCH_RANGE);
  #used = GRAIN;
  /** @type {number | undefined} The sample that would follow the last grain. */
  #next;

  get isInGrain() {
    return this.#used < GRAIN;
  }

  restart() {
    this.#used = GRAIN;
    this.#next = undefined;
  }

  /** Ends the stretching. Gives the number of the sample that follows the last grain, if there was a grain. */
  release() {
    const next = this.#next;
    this.restart();
    return next;
  }

  /**
   * @param {SampleBuffer} samples
   * @param {number} playhead In samples.
   * @param {Float32Array[]} output One render quantum.
   */
  render(samples, playhead, output) {
    if (this.#used >= GRAIN) this.#makeGrain(samples, Math.round(playhead));
    output.forEach((out, channel) => out.set(this.#grain[channel].subarray(this.#used, this.#used + out.length)));
    this.#used += output[0].length;
  }

  /**
   * @param {SampleBuffer} samples
   * @param {number} playhead
   */
  #makeGrain(samples, playhead) {
    const next = this.#next ?? playhead;
    samples.read(0, next, this.#fading);
    samples.read(0, playhead - SEARCH_RANGE, this.#nearby);
    const rough = this.#bestOffset(0, 2 * SEARCH_RANGE, STRIDE);
    const offset = this.#bestOffset(Math.max(0, rough - STRIDE), Math.min(2 * SEARCH_RANGE, rough + STRIDE), 1);
    const start = playhead - SEARCH_RANGE + offset;
    this.#grain.forEach((grain, channel) => {
      samples.read(channel, next, this.#fading);
      samples.read(channel, start, grain);
      for (let at = 0; at < GRAIN; at++) grain[at] += (this.#fading[at] - grain[at]) * (1 - at / GRAIN);
    });
    this.#next = start + GRAIN;
    this.#used = 0;
  }

  /**
   * The offset into `nearby` that is most like `fading`, by normalized correlation.
   * @param {number} first
   * @param {number} last
   * @param {number} step
   */
  #bestOffset(first, last, step) {
    let [best, bestScore] = [first, -Infinity];
    for (let offset = first; offset <= last; offset += step) {
      let [product, energy] = [0, 1e-9];
      for (let at = 0; at < GRAIN; at += STRIDE) {
        const sample = this.#nearby[offset + at];
        product += sample * this.#fading[at];
        energy += sample * sample;
      }
      const score = product / Math.sqrt(energy);
      if (score > bestScore) [best, bestScore] = [offset, score];
    }
    return best;
  }
}
