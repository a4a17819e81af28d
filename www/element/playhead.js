/** How far to run past the last report, in seconds; they come four times a second. */
const MAX_EXTRAPOLATION_SECONDS = 0.5;

/** The position between the worker's reports. */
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
