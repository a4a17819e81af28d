// While playback waits, polls the title's status, and shows the encoder's progress if that is the cause.

/** @import { Origins } from './origins.js' */
/** @import { Notice } from '../element/messages.js' */
import { fetchTitle, preparingNotice } from './title.js';

/** The first poll comes this long into a wait, and the others at the same interval. */
const POLL_MS = 1000;

export class EncodingProgress {
  #origins;
  #post;
  /** Once the title is fully encoded, no later wait is polled. */
  #isOver = false;
  /** @type {number | undefined} Set during a wait. */
  #timer;

  /**
   * @param {Origins} origins
   * @param {(notice: Notice) => void} post
   */
  constructor(origins, post) {
    this.#origins = origins;
    this.#post = post;
  }

  beginWait() {
    if (!this.#isOver) this.#timer ??= setTimeout(() => this.#poll(), POLL_MS);
  }

  endWait() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  async #poll() {
    const timer = this.#timer;
    const { status } = await fetchTitle(this.#origins.address);
    if (timer !== this.#timer) return;
    const notice = preparingNotice(status);
    this.#isOver = !!status && !notice;
    if (notice) this.#post(notice);
    this.endWait();
    this.beginWait();
  }
}
