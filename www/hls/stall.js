// Restarts a `<video>` that stands still although it has media, as WebKitGTK's may after a seek or a change of quality.

import { bufferedEnd } from './stats.js';

/** The checks without progress before the first nudge. Each further one waits twice as long, as a slow start may need. */
const PATIENCE = 8;
/** The checks after the first nudge until it counts as having failed. That is told only so many times. */
const NUDGE_CHECKS = 3;
const MAX_FAILURES = 3;
const MIN_BUFFERED_SECONDS = 1;
const NUDGE_SECONDS = 0.01;

export class StallWatch {
  #position = NaN;
  #checks = 0;
  #patience = PATIENCE;
  #failures = 0;

  /**
   * @param {HTMLVideoElement} video
   * @returns {boolean} Whether a nudge has just turned out not to help.
   */
  check(video) {
    const { currentTime, paused, seeking, playbackRate } = video;
    const mustMove = !paused && !seeking && playbackRate > 0 && bufferedEnd(video, currentTime) > currentTime + MIN_BUFFERED_SECONDS;
    const hasMoved = !(Math.abs(currentTime - this.#position) < NUDGE_SECONDS / 2);
    if (hasMoved) this.#patience = PATIENCE;
    this.#checks = mustMove && !hasMoved ? this.#checks + 1 : 0;
    this.#position = currentTime;
    const hasFailed = this.#patience === 2 * PATIENCE && this.#checks === NUDGE_CHECKS;
    if (this.#checks < this.#patience) return hasFailed && ++this.#failures <= MAX_FAILURES;
    [this.#checks, this.#patience] = [0, 2 * this.#patience];
    video.currentTime = this.#position += NUDGE_SECONDS;
    return false;
  }
}
