// Restarts a `<video>` that stands still although it has media, as WebKitGTK's may after a seek or a change of quality.

import { bufferedEnd } from './stats.js';

/** The checks without progress before the first nudge. Each further one waits twice as long, as a slow start may need. */
const PATIENCE = 8;
const MIN_BUFFERED_SECONDS = 1;
const NUDGE_SECONDS = 0.01;

export class StallWatch {
  #position = NaN;
  #checks = 0;
  #patience = PATIENCE;

  /** @param {HTMLVideoElement} video */
  check(video) {
    const { currentTime, paused, seeking, playbackRate } = video;
    const mustMove = !paused && !seeking && playbackRate > 0 && bufferedEnd(video, currentTime) > currentTime + MIN_BUFFERED_SECONDS;
    const hasMoved = !(Math.abs(currentTime - this.#position) < NUDGE_SECONDS / 2);
    if (hasMoved) this.#patience = PATIENCE;
    this.#checks = mustMove && !hasMoved ? this.#checks + 1 : 0;
    this.#position = currentTime;
    if (this.#checks < this.#patience) return;
    [this.#checks, this.#patience] = [0, 2 * this.#patience];
    video.currentTime = this.#position += NUDGE_SECONDS;
  }
}
