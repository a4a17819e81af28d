// Fast-forward and rewind: the player is paused, and seeks from keyframe to keyframe as fast as they come.

/** @import { WeirPlayer } from '../element/player.js' */
import { seekableRange } from './timeline.js';

const TRICK_PLAY_SPEEDS = [8, 16, 32];
const STEP_MS = 125;

export class TrickPlay {
  /** A multiple of normal speed: negative for rewind, and zero when trick play is off. */
  speed = 0;
  #player;
  #changed;
  #timer = 0;
  #position = 0;
  /** The target of the last step. If the playhead is elsewhere, something else has sought, and trick play ends. */
  #lastSeek = 0;

  /**
   * @param {WeirPlayer} player
   * @param {() => void} changed
   */
  constructor(player, changed) {
    this.#player = player;
    this.#changed = changed;
    for (const type of ['play', 'emptied', 'error']) player.addEventListener(type, () => this.#stop());
  }

  /**
   * Each press goes to the next of `TRICK_PLAY_SPEEDS`. A press at the fastest returns to normal playback.
   * @param {1 | -1} direction
   */
  press(direction) {
    const next = TRICK_PLAY_SPEEDS.find((speed) => speed > this.speed * direction);
    if (!next) return void this.#player.play().catch(() => {});
    if (!this.speed) {
      this.#player.pause();
      this.#position = this.#lastSeek = this.#player.currentTime;
      this.#timer = setInterval(() => this.#step(), STEP_MS);
    }
    this.speed = next * direction;
    this.#changed();
  }

  #step() {
    const player = this.#player;
    const fps = player.renditions[0]?.fps ?? 1;
    const gop = Math.max(1, Math.round(fps)) / fps;
    const { start, end } = seekableRange(player);
    this.#position = Math.max(start, Math.min(this.#position + (this.speed * STEP_MS) / 1000, end - gop / 2));
    if (player.seeking) return;
    if (!(Math.abs(player.currentTime - this.#lastSeek) < gop / 2)) return this.#stop();
    this.#lastSeek = player.currentTime = Math.max(start, Math.floor(this.#position / gop) * gop);
    const isAtEnd = this.#position >= end - gop / 2 && this.speed > 0;
    if (isAtEnd && player.live) player.goLive().catch(() => {});
    if (isAtEnd || (this.#position <= start && this.speed < 0)) this.#stop();
  }

  #stop() {
    clearInterval(this.#timer);
    this.speed = 0;
    this.#changed();
  }
}
