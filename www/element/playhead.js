/** Reports come four times a second. If they stop, the position stops this long after the last. */
const MAX_EXTRAPOLATION_SECONDS = 0.5;

/** Extrapolates `currentTime` between the worker's reports. */
export class Playhead {
  #position = 0;
  #at = 0;
  #speed = 0;

  get position() {
    return this.#position + Math.min((performance.now() - this.#at) / 1000, MAX_EXTRAPOLATION_SECONDS) * this.#speed;
  }

  /**
   * @param {number} position
   * @param {number} speed Zero while it stands still.
   */
  set(position, speed) {
    this.#position = position;
    this.#speed = speed;
    this.#at = performance.now();
  }
}
