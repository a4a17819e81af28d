// Chooses each segment's variant: the best that the viewer allows and that fits 3/4 of the measured rate.

/** @import { Preferences } from '../element/messages.js' */
/** @import { Variant } from './loader.js' */

const USABLE_SHARE = 0.75;
/** In bits a second, until a segment has been timed. */
const ASSUMED_RATE = 600_000;

export class Ladder {
  /** In bits a second. It falls at once, and rises by halves. */
  rate = ASSUMED_RATE;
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
  prefer({ minLines, maxLines }) {
    const within = (/** @type {number} */ limit) => Math.max(0, this.#variants.filter(({ lines }) => lines <= limit).length - 1);
    const [lowest, highest] = [within(Math.min(minLines || 0, maxLines)), within(maxLines)];
    const changed = lowest !== this.#lowest || highest !== this.#highest;
    [this.#lowest, this.#highest] = [lowest, highest];
    return changed;
  }

  /** @param {number} speed */
  choose(speed) {
    let rung = this.#highest;
    while (rung > this.#lowest && this.#variants[rung].bitrate * speed > USABLE_SHARE * this.rate) rung--;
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
    this.rate = Math.min(sample, (this.rate + sample) / 2);
  }
}
