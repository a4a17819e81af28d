// Changes speed and keeps pitch, by waveform-similarity overlap-add (WSOLA). Sound plays at its own rate, in grains;
// each grain starts near where the playhead has got to, at the offset that best continues the grain before.

/** @import { Tape } from './tape.js' */

/** In samples: 16 ms. A multiple of the render quantum. */
const GRAIN = 768;
/** How far from the playhead a grain may start: half a period of 62 Hz. */
const REACH = 384;
/** Similarity is judged on every so many samples. */
const STRIDE = 4;

export class Stretcher {
  #grain = [new Float32Array(GRAIN), new Float32Array(GRAIN)];
  #fading = new Float32Array(GRAIN);
  #nearby = new Float32Array(GRAIN + 2 * REACH);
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

  /** Ends the stretching, and gives the sample that carries it on, if there was any. */
  release() {
    const next = this.#next;
    this.restart();
    return next;
  }

  /**
   * @param {Tape} tape
   * @param {number} playhead In samples.
   * @param {Float32Array[]} output One render quantum.
   */
  render(tape, playhead, output) {
    if (this.#used >= GRAIN) this.#cut(tape, Math.round(playhead));
    output.forEach((out, channel) => out.set(this.#grain[channel].subarray(this.#used, this.#used + out.length)));
    this.#used += output[0].length;
  }

  /**
   * @param {Tape} tape
   * @param {number} playhead
   */
  #cut(tape, playhead) {
    const next = this.#next ?? playhead;
    tape.read(0, next, this.#fading);
    tape.read(0, playhead - REACH, this.#nearby);
    const rough = this.#bestOffset(0, 2 * REACH, STRIDE);
    const offset = this.#bestOffset(Math.max(0, rough - STRIDE), Math.min(2 * REACH, rough + STRIDE), 1);
    const start = playhead - REACH + offset;
    this.#grain.forEach((grain, channel) => {
      tape.read(channel, next, this.#fading);
      tape.read(channel, start, grain);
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
