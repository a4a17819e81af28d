// The code that loads after the first frame, so as not to delay it: the extras, and the controls if they are wanted.

/** @import { Extras } from '../extras/main.js' */
/** @import { WeirPlayer } from './player.js' */
/** @import { Tracks } from './tracks.js' */
import { importControls, importExtras } from './assets.js';

const RETRY_MS = 2000;

export class LazyModules {
  #player;
  #root;
  #tracks;
  /** @type {Promise<Extras | undefined> | undefined} */
  #extras;
  /** @type {Promise<unknown> | undefined} */
  #controls;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   * @param {Tracks} tracks
   */
  constructor(player, root, tracks) {
    this.#player = player;
    this.#root = root;
    this.#tracks = tracks;
  }

  /** Resolves to `undefined` if the download fails. A call after `RETRY_MS` then tries again. */
  extras() {
    return (this.#extras ??= importExtras(this.#player.currentOrigin)
      .then((module) => new module.Extras(this.#player, this.#root, this.#tracks))
      .catch(() => void setTimeout(() => (this.#extras = undefined), RETRY_MS)));
  }

  /** Loads what the player's attributes call for. */
  load() {
    const player = this.#player;
    if (!player.currentOrigin) return;
    const extras = this.extras();
    if (this.#controls || !(player.controls || player.hasAttribute('slides'))) return;
    this.#controls = Promise.all([importControls(player.currentOrigin), extras])
      .then(([module, loaded]) => (loaded ? module.addControls(player, this.#root, loaded) : Promise.reject()))
      .catch(() => setTimeout(() => (this.#controls = undefined), RETRY_MS));
  }
}
