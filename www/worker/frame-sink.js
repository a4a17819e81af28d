// Where the worker shows frames: on a video track that the page has handed over, or else by sending them to the page.

/** Back-pressure: new frames are dropped while this many wait for the page or the track. */
const MAX_UNTAKEN = 4;

export class FrameSink {
  /** Whether the player is paused. The page then pauses its `<video>`, and has to be told of each frame. */
  isPaused = true;
  #writer;
  #untaken = 0;
  /** @type {VideoFrame | undefined} A copy of the latest frame shown while paused, for `redraw`. */
  #still;

  /** @param {WritableStream} [track] */
  constructor(track) {
    this.#writer = track?.getWriter();
  }

  /** @param {VideoFrame} frame This closes it. */
  show = (frame) => {
    if (this.#untaken >= MAX_UNTAKEN) return frame.close();
    if (!this.#writer) {
      this.#untaken++;
      return postMessage({ type: 'frame', frame }, [frame]);
    }
    this.#still?.close();
    this.#still = this.isPaused ? frame.clone() : undefined;
    this.#write(frame);
    if (this.isPaused) postMessage({ type: 'still' });
  };

  /** The page or the track has consumed a frame. */
  taken() {
    this.#untaken--;
  }

  /** Shows the still frame again, since a paused `<video>` missed it. */
  redraw() {
    if (this.#still) this.#write(this.#still.clone());
  }

  /** @param {VideoFrame} frame */
  async #write(frame) {
    this.#untaken++;
    await this.#writer?.write(frame);
    frame.close();
    this.taken();
  }
}
