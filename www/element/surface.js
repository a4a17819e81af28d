// The surface that shows frames. A `<video>` fed by a generated track lets the compositor convert and scale them,
// which takes less processor time than a canvas. Only Chromium has such tracks.

import { attempt } from '../api/attempt.js';

/** How long the `<video>` keeps playing after a frame is written to a paused player, so that the frame is shown. */
const PAUSE_AFTER_MS = 500;

/** @returns {TrackSurface | CanvasSurface} */
export const newSurface = () => attempt(() => new TrackSurface()) ?? new CanvasSurface();

/** The page draws, and not the worker: Firefox hangs for 10 s at a time when a page reads a worker's canvas. */
export class CanvasSurface {
  element = document.createElement('canvas');
  #context = /** @type {CanvasRenderingContext2D} */ (this.element.getContext('2d', { alpha: false }));

  /** @param {VideoFrame} frame This closes it. */
  draw(frame) {
    const [canvas, { displayWidth: width, displayHeight: height }] = [this.element, frame];
    if (width !== canvas.width || height !== canvas.height) Object.assign(canvas, { width, height });
    this.#context.drawImage(frame, 0, 0);
    frame.close();
  }
}

/**
 * A playing `<video>` keeps the screen awake, and a paused one takes no frames. So while the player is paused this
 * one is paused too, and is woken only to show a new frame, as after a seek.
 */
export class TrackSurface {
  element = document.createElement('video');
  /** @type {WritableStream} For the worker. */
  track;
  #isPlayerPaused = true;
  #isSelfPaused = false;
  #pauseTimer = 0;

  constructor() {
    const [video, generator] = [this.element, new (Reflect.get(window, 'MediaStreamTrackGenerator'))({ kind: 'video' })];
    this.track = generator.writable;
    Object.assign(video, { muted: true, playsInline: true, ariaHidden: 'true', srcObject: new MediaStream([generator]) });
    // The browser pauses it too, for example when the element is moved in the DOM.
    video.onpause = video.onloadstart = () => this.#play();
    video.onloadeddata = () => this.wake(this.#isPlayerPaused);
    video.onresize = () => Object.assign(video, { width: video.videoWidth, height: video.videoHeight });
  }

  /**
   * Plays the `<video>`, and resolves once it accepts frames.
   * @param {boolean} isPlayerPaused If so, the `<video>` pauses again after `PAUSE_AFTER_MS`.
   */
  async wake(isPlayerPaused) {
    [this.#isPlayerPaused, this.#isSelfPaused] = [isPlayerPaused, false];
    clearTimeout(this.#pauseTimer);
    if (isPlayerPaused && this.element.readyState) {
      this.#pauseTimer = setTimeout(() => {
        this.#isSelfPaused = true;
        this.element.pause();
      }, PAUSE_AFTER_MS);
    }
    await this.#play();
  }

  #play() {
    return this.#isSelfPaused || (this.element.isConnected && this.element.play().catch(() => {}));
  }
}
