// The surface that shows frames. A `<video>` fed by a generated track lets the compositor convert and scale them,
// for about 60% of the processor time that a canvas takes. Only Chromium has that.

import { attempt } from '../api/attempt.js';

/** A still frame has reached the screen this long after it was written. */
const REST_AFTER_MS = 500;

/** @returns {TrackPicture | CanvasPicture} */
export const newPicture = () => attempt(() => new TrackPicture()) ?? new CanvasPicture();

/** The page draws, and not the worker: Firefox hangs for 10 s at a time when a page reads a worker's canvas. */
export class CanvasPicture {
  element = document.createElement('canvas');
  #context = /** @type {CanvasRenderingContext2D} */ (this.element.getContext('2d', { alpha: false }));

  /** @param {VideoFrame} frame It is closed. */
  draw(frame) {
    const [canvas, { displayWidth: width, displayHeight: height }] = [this.element, frame];
    if (width !== canvas.width || height !== canvas.height) Object.assign(canvas, { width, height });
    this.#context.drawImage(frame, 0, 0);
    frame.close();
  }
}

/** A playing `<video>` keeps the screen awake, and a paused one takes no frames. So this one rests between stills. */
export class TrackPicture {
  element = document.createElement('video');
  /** @type {WritableStream} For the worker. */
  track;
  #isStill = true;
  #isResting = false;
  #restTimer = 0;

  constructor() {
    const [video, generator] = [this.element, new (Reflect.get(window, 'MediaStreamTrackGenerator'))({ kind: 'video' })];
    this.track = generator.writable;
    Object.assign(video, { muted: true, playsInline: true, ariaHidden: 'true', srcObject: new MediaStream([generator]) });
    // The browser also pauses it, as when it is moved.
    video.onpause = video.onloadstart = () => this.#play();
    video.onloadeddata = () => this.wake(this.#isStill);
    video.onresize = () => Object.assign(video, { width: video.videoWidth, height: video.videoHeight });
  }

  /**
   * Resolves once it takes frames.
   * @param {boolean} isStill Whether it is to rest again shortly.
   */
  async wake(isStill) {
    [this.#isStill, this.#isResting] = [isStill, false];
    clearTimeout(this.#restTimer);
    if (isStill && this.element.readyState) {
      this.#restTimer = setTimeout(() => {
        this.#isResting = true;
        this.element.pause();
      }, REST_AFTER_MS);
    }
    await this.#play();
  }

  #play() {
    return this.#isResting || (this.element.isConnected && this.element.play().catch(() => {}));
  }
}
