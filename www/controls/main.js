// The controls. They use only the element's public interface, and the origin's listing of the title.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Extras } from '../extras/main.js' */
import { attempt } from '../api/attempt.js';
import { addStyle } from '../element/styles.js';
import { Slides } from '../slides/main.js';
import { SPEEDS, actionFor, setVolume, togglePictureInPicture, togglePlay } from './actions.js';
import { markChapters } from './chapters.js';
import MARKUP from './controls.html?text';
import { Fullscreen } from './fullscreen.js';
import { setIcon } from './icons.js';
import LIVE_STYLE from './live.css?text';
import { addPreview } from './preview.js';
import { TrickPlay } from './trick-play.js';
import { SETTING_ATTRIBUTES, Settings } from './settings.js';
import CONTROLS_STYLE from './style.css?text';
import { Timeline } from './timeline.js';
import TRACKS_STYLE from './tracks.css?text';
import { transportBadge } from './transport-badge.js';

const IDLE_MS = 2500;
const DOUBLE_TAP_MS = 400;
const TAP_SKIP_SECONDS = 10;
/** @type {['rewind' | 'forward' | 'settings' | 'pip', string][]} */
const BUTTONS = [['rewind', 'Rewind'], ['forward', 'Fast-forward'], ['settings', 'Settings'], ['pip', 'Picture in picture']];
const CHANGES = 'play pause playing waiting seeking seeked ended emptied error canplay resize ratechange volumechange offlinechange';

class Controls {
  box = document.createElement('div');
  #player;
  #timeline;
  #slides;
  #volume;
  #speed;
  #trickPlay;
  #settings;
  #fullscreen;
  #idle = false;
  #idleTimer = 0;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   * @param {Extras} extras
   */
  constructor(player, root, extras) {
    this.#player = player;
    this.box.className = 'controls';
    this.box.innerHTML = MARKUP;
    this.#timeline = new Timeline(player, /** @type {HTMLInputElement} */ (this.#part('seek')), this.#part('time'), this.#part('live'));
    this.#slides = new Slides(player, root);
    this.#volume = /** @type {HTMLInputElement} */ (this.#part('volume'));
    this.#speed = /** @type {HTMLSelectElement} */ (this.#part('speed'));
    this.#speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
    this.#fullscreen = new Fullscreen(player, root, () => this.#draw());
    this.#part('full').hidden = !this.#fullscreen.isAvailable;
    for (const [name, label] of BUTTONS) setIcon(this.#part(name), name, label);
    this.#trickPlay = new TrickPlay(player, () => this.#draw());
    this.#settings = new Settings(player, this.#part('menu'), this.#part('settings'));
    this.#listenToViewer();
    this.#followTitle(extras);
    for (const type of CHANGES.split(' ')) player.addEventListener(type, () => this.#draw());
    // Skip the redraw while the controls are hidden.
    player.addEventListener('stats', () => this.box.classList.contains('idle') || this.#timeline.draw(this.#trickPlay.speed));
    this.#wake();
  }

  /** @param {string} name */
  #part(name) {
    return /** @type {HTMLElement} */ (this.box.querySelector(`.${name}`));
  }

  /**
   * Keeps the slides, the menu, the chapters and the preview in step with the title.
   * @param {Extras} extras
   */
  #followTitle(extras) {
    const player = this.#player;
    const build = () => {
      this.#settings.build(extras.listing);
      markChapters(this.#part('chapters'), extras.listing.chapters, player.duration);
      this.#slides.load(extras.listing.slides);
    };
    extras.addEventListener('listing', build);
    for (const type of ['addtrack', 'removetrack']) player.textTracks.addEventListener(type, build);
    build();
    addPreview(player, this.#part('seek'), this.#part('preview'), () => extras.listing);
    attempt(() => new MutationObserver(() => {
      this.#settings.follow();
      this.#slides.load(extras.listing.slides);
    }).observe(player, { attributeFilter: [...SETTING_ATTRIBUTES, 'controls'] }));
  }

  #listenToViewer() {
    const [player, surface] = [this.#player, this.#part('surface')];
    this.#part('play').onclick = () => togglePlay(player);
    this.#part('big').onclick = () => {
      togglePlay(player);
      // The button is about to vanish, and would take the keyboard focus with it.
      player.focus();
    };
    this.#part('mute').onclick = () => (player.muted = !player.muted);
    this.#part('full').onclick = () => this.#fullscreen.toggle();
    this.#part('pip').onclick = () => togglePictureInPicture(player);
    this.#part('rewind').onclick = () => this.#trickPlay.press(-1);
    this.#part('forward').onclick = () => this.#trickPlay.press(1);
    this.#volume.oninput = () => setVolume(player, this.#volume.valueAsNumber);
    this.#speed.onchange = () => (player.playbackRate = Number(this.#speed.value));

    // One tap only shows the controls. A double tap on the left or right third skips back or forward.
    let touched = false;
    let tappedAt = -Infinity;
    surface.onpointerdown = ({ pointerType, offsetX, timeStamp }) => {
      touched = pointerType === 'touch';
      const side = Math.floor((3 * offsetX) / surface.clientWidth) - 1;
      if (touched && side && timeStamp - tappedAt < DOUBLE_TAP_MS) player.currentTime += side * TAP_SKIP_SECONDS;
      tappedAt = timeStamp;
    };
    surface.onclick = () => {
      if (!this.#part('menu').hidden) this.#settings.toggle(false);
      else if (!touched) togglePlay(player);
    };
    surface.ondblclick = () => touched || this.#fullscreen.toggle();
    for (const type of ['pointermove', 'pointerdown', 'focusin', 'input', 'play']) player.addEventListener(type, () => this.#wake());
    if (!player.hasAttribute('tabindex')) player.tabIndex = 0;
    player.addEventListener('keydown', (event) => this.#press(event));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [target] = event.composedPath();
    const action = actionFor(this.#player, { slides: this.#slides, fullscreen: this.#fullscreen }, event.key);
    const native =
      (event.key === ' ' && target instanceof HTMLButtonElement) ||
      ((target === this.#speed || target === this.#volume) && /^(Arrow.*|Home|End| )$/.test(event.key));
    this.#wake();
    if (!action || native || !this.#player.controls || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  #wake() {
    this.#setIdle(false);
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => this.#setIdle(true), IDLE_MS);
  }

  /** @param {boolean} idle */
  #setIdle(idle) {
    this.#idle = idle && !this.box.querySelector(':focus-visible, .menu:not([hidden])');
    this.#draw();
  }

  #draw() {
    const { paused, ended, error, offline, muted, volume, playbackRate, readyState, videoWidth, videoHeight } = this.#player;
    this.box.classList.toggle('idle', this.#idle && !paused && !offline && (videoHeight > 0 || this.#slides.areShown));
    for (const button of [this.#part('play'), this.#part('big')]) {
      if (error || ended) setIcon(button, 'replay', error ? 'Try again' : 'Replay');
      else setIcon(button, paused ? 'play' : 'pause', paused ? 'Play' : 'Pause');
    }
    const loading = !error && !offline && !this.#trickPlay.speed && this.#player.networkState !== HTMLMediaElement.NETWORK_IDLE && readyState < HTMLMediaElement.HAVE_FUTURE_DATA;
    this.#part('spinner').hidden = !loading;
    this.#part('big').hidden = !paused || loading || offline || !!error || !!this.#trickPlay.speed;
    this.#part('rewind').classList.toggle('scanning', this.#trickPlay.speed < 0);
    this.#part('forward').classList.toggle('scanning', this.#trickPlay.speed > 0);
    this.#part('pip').hidden = !document.pictureInPictureEnabled || !videoHeight;
    setIcon(this.#part('mute'), muted ? 'silent' : 'audio', muted ? 'Unmute' : 'Mute');
    const full = this.#fullscreen.isOn;
    setIcon(this.#part('full'), full ? 'shrink' : 'grow', full ? 'Leave full screen' : 'Full screen');
    this.#volume.valueAsNumber = muted ? 0 : volume;
    this.#volume.style.setProperty('--done', `${100 * this.#volume.valueAsNumber}%`);
    this.#speed.value = String(playbackRate);
    this.#part('resolution').textContent = videoHeight && !offline ? `${Math.min(videoWidth, videoHeight)}p` : '';
    this.#timeline.draw(this.#trickPlay.speed);
  }
}

/**
 * @param {WeirPlayer} player
 * @param {ShadowRoot} root
 * @param {Extras} extras
 */
export function addControls(player, root, extras) {
  addStyle(root, CONTROLS_STYLE + TRACKS_STYLE + LIVE_STYLE);
  const { box } = new Controls(player, root, extras);
  box.append(transportBadge(player, root));
  root.append(box);
}
