// Full screen. An iPhone has no `requestFullscreen()`, so there the player fills the window, which keeps its controls
// and subtitles. Inside an iframe that would fill only the iframe, so the system's player is used.

/** @import { WeirPlayer } from '../element/player.js' */
import { attempt } from '../api/attempt.js';
import { addStyle } from '../element/styles.js';
import FILLING_STYLE from './fullscreen.css?text';

export class Fullscreen {
  #player;
  #setStyle;
  #changed;
  #fillsWindow = false;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   * @param {() => void} changed
   */
  constructor(player, root, changed) {
    this.#player = player;
    this.#setStyle = addStyle(root);
    this.#changed = changed;
    player.addEventListener('fullscreenchange', changed);
    player.addEventListener('keydown', ({ key }) => key === 'Escape' && this.#fillsWindow && this.toggle());
  }

  get isAvailable() {
    if ('requestFullscreen' in Element.prototype) return document.fullscreenEnabled;
    return window.top === window || 'webkitEnterFullscreen' in HTMLVideoElement.prototype;
  }

  get isOn() {
    return this.#fillsWindow || !!attempt(() => this.#player.matches(':fullscreen'));
  }

  /** If the browser refuses, nothing changes. */
  toggle() {
    this.#toggle().catch(() => {});
  }

  async #toggle() {
    const player = this.#player;
    if ('requestFullscreen' in Element.prototype) return this.isOn ? document.exitFullscreen() : player.requestFullscreen();
    if (window.top !== window) return player.webkitEnterFullscreen();
    this.#fillsWindow = !this.#fillsWindow;
    this.#setStyle(this.#fillsWindow ? FILLING_STYLE : '');
    // A popover is above everything, and no ancestor clips it.
    attempt(() => {
      player.popover = this.#fillsWindow ? 'manual' : null;
      if (this.#fillsWindow) player.showPopover();
    });
    this.#changed();
  }
}
