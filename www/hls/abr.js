// Throughput-based ABR: the highest allowed variant for which `bitrate × speed ≤ USABLE_SHARE × bandwidth`.

/** @import { Preferences } from '../element/messages.js' */
/** @import { Variant } from './playlist.js' */

const USABLE_SHARE = 0.75;
/** In bits a second, until a segment has been timed. */
const INITIAL_BANDWIDTH = 600_000;

export class AbrController {
  /** In bits a second. The bandwidth estimate follows a lower sample at once, and goes halfway to a higher one. */
  bandwidth = INITIAL_BANDWIDTH;
  #variants;
  #lowest = 0;
  #highest = 0;

  /** @param {Variant[]} variants The smallest first. */
  constructor(variants) {
    this.#variants = variants;
  }

  /**
   * @param {Preferences} preferences
   * @returns {boolean} Whether that changes which variants are allowed.
   */
  prefer({ minHeight, maxHeight }) {
    const within = (/** @type {number} */ limit) => Math.max(0, this.#variants.filter(({ height }) => height <= limit).length - 1);
    const [lowest, highest] = [within(Math.min(minHeight || 0, maxHeight)), within(maxHeight)];
    const changed = lowest !== this.#lowest || highest !== this.#highest;
    [this.#lowest, this.#highest] = [lowest, highest];
    return changed;
  }

  /** @param {number} speed */
  choose(speed) {
    let rung = this.#highest;
    while (rung > this.#lowest && this.#variants[rung].bitrate * speed > USABLE_SHARE * this.bandwidth) rung--;
    return rung;
  }

  /** @param {number} rung */
  isLowest(rung) {
    return rung <= this.#lowest;
  }

  /**
   * @param {number} bits
   * @param {number} seconds
   */
  measure(bits, seconds) {
    const sample = bits / Math.max(seconds, 0.001);
    this.bandwidth = Math.min(sample, (this.bandwidth + sample) / 2);
  }
}
