// A live title's seekable window and latency, estimated from its HLS playlist.

/** @import { Stats } from '../element/messages.js' */
/** @import { Playlist } from './playlist.js' */

/** The least that the playhead stays behind the feed, in seconds: a segment has to be made, listed and fetched. */
const MIN_LATENCY = 4;
/** Up to this much more than the target still counts as live. */
const LATENCY_SLACK = 4;
/** A browser's own `seekable` ends three segments before the playlist does (RFC 8216, 6.3.3). */
const NATIVE_HOLD_BACK = 6;

export class LiveWindow {
  /** The `target-latency` attribute in seconds, or zero. */
  wanted = 0;
  #start = 0;
  #listed = { end: 0, at: 0, segment: 0 };

  /** @param {Playlist} playlist */
  follow({ start, segments }) {
    const end = segments[segments.length - 1].end;
    this.#start = start;
    if (end > this.#listed.end) this.#listed = { end, at: performance.now(), segment: segments[0].end - start };
  }

  get #target() {
    return Math.max(MIN_LATENCY, this.wanted);
  }

  /** The live edge: the playlist's end plus the time since that was listed, up to one segment. */
  get #edge() {
    const { end, at, segment } = this.#listed;
    return end + Math.min((performance.now() - at) / 1000, segment);
  }

  /**
   * Clamps a position to between the window's start and the target latency behind the edge.
   * @param {number} seconds
   */
  clamp(seconds) {
    return this.#listed.end ? Math.max(this.#start, Math.min(seconds, this.#edge - this.#target)) : seconds;
  }

  /**
   * @param {HTMLVideoElement} video
   * @param {number} position
   * @returns {Stats['live']}
   */
  read({ seekable, paused }, position) {
    const isNative = !this.#listed.end;
    if (isNative && !(seekable.length && seekable.end(0) < Infinity)) return null;
    const [start, edge] = isNative ? [seekable.start(0), seekable.end(0)] : [this.#start, this.#edge];
    const [latency, target] = isNative ? [edge - position + NATIVE_HOLD_BACK, NATIVE_HOLD_BACK] : [edge - position, this.#target];
    return { start, edge, latency, target, following: !paused && latency < target + LATENCY_SLACK };
  }
}
