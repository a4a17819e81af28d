// Finds out whether a wait is for the encoder.

/** @import { Origins } from './origins.js' */
/** @import { Notice } from '../element/messages.js' */
import { fetchTitle, preparingNotice } from './title.js';

/** A wait is looked into once it has lasted this long, and then as often. */
const POLL_MS = 1000;

export class EncodingProgress {
  #origins;
  #post;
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
