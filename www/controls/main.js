// The controls. They use only the element's public interface.

/** @import { WeirPlayer } from '../element/player.js' */
import { SPEEDS, actionFor, setVolume, toggleFullscreen, togglePlay } from './actions.js';
import MARKUP from './controls.html?text';
import { clockText } from './format.js';
import { setIcon } from './icons.js';
import CONTROLS_STYLE from './style.css?text';
import { wayBadge } from './way.js';

const IDLE_MS = 2500;
const CHANGES = 'play pause playing waiting seeking seeked ended emptied error canplay resize ratechange volumechange';

class Controls {
  box = document.createElement('div');
  #player;
  #seek;
  #volume;
  #speed;
  #idle = false;
  #idleTimer = 0;
  #dragging = false;

  /** @param {WeirPlayer} player */
  constructor(player) {
    this.#player = player;
    this.box.className = 'controls';
    this.box.innerHTML = MARKUP;
    this.#seek = /** @type {HTMLInputElement} */ (this.#part('seek'));
    this.#volume = /** @type {HTMLInputElement} */ (this.#part('volume'));
    this.#speed = /** @type {HTMLSelectElement} */ (this.#part('speed'));
    this.#speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
    this.#part('full').hidden = !document.fullscreenEnabled;
    this.#listenToViewer();
    for (const type of [...CHANGES.split(' '), 'fullscreenchange']) player.addEventListener(type, () => this.#draw());
    // Hidden controls cost nothing while a title plays.
    player.addEventListener('stats', () => this.box.classList.contains('idle') || this.#drawTime());
    this.#wake();
  }

  /** @param {string} name */
  #part(name) {
    return /** @type {HTMLElement} */ (this.box.querySelector(`.${name}`));
  }

  #listenToViewer() {
    const [player, seek, surface] = [this.#player, this.#seek, this.#part('surface')];
    this.#part('play').onclick = () => togglePlay(player);
    this.#part('big').onclick = () => {
      togglePlay(player);
      // The button is about to vanish, and would take the keyboard with it.
      player.focus();
    };
    this.#part('mute').onclick = () => (player.muted = !player.muted);
    this.#part('full').onclick = surface.ondblclick = () => toggleFullscreen(player);
    this.#volume.oninput = () => setVolume(player, this.#volume.valueAsNumber);
    this.#speed.onchange = () => (player.playbackRate = Number(this.#speed.value));

    // While dragging, the next seek waits for the last one's picture.
    seek.oninput = () => {
      this.#dragging = true;
      if (!player.seeking) player.currentTime = seek.valueAsNumber;
      this.#wake();
    };
    seek.onchange = () => {
      this.#dragging = false;
      if (player.currentTime !== seek.valueAsNumber) player.currentTime = seek.valueAsNumber;
    };
    seek.onpointerup = seek.onpointercancel = () => setTimeout(() => (this.#dragging = false));

    // A first touch only brings the controls back.
    let waking = false;
    surface.onpointerdown = (event) => (waking = event.pointerType === 'touch' && this.box.classList.contains('idle'));
    surface.onclick = () => waking || togglePlay(player);
    for (const type of ['pointermove', 'pointerdown', 'focusin', 'play']) player.addEventListener(type, () => this.#wake());
    if (!player.hasAttribute('tabindex')) player.tabIndex = 0;
    player.addEventListener('keydown', (event) => this.#press(event));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [target] = event.composedPath();
    const action = actionFor(this.#player, event.key);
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
    this.#idle = idle && !this.box.querySelector(':focus-visible');
    this.#draw();
  }

  #draw() {
    const { paused, ended, error, muted, volume, playbackRate, readyState, videoWidth, videoHeight } = this.#player;
    this.box.classList.toggle('idle', this.#idle && !paused && videoHeight > 0);
    for (const button of [this.#part('play'), this.#part('big')]) {
      if (error || ended) setIcon(button, 'replay', error ? 'Try again' : 'Replay');
      else setIcon(button, paused ? 'play' : 'pause', paused ? 'Play' : 'Pause');
    }
    const loading = !error && readyState < HTMLMediaElement.HAVE_FUTURE_DATA;
    this.#part('spinner').hidden = !loading;
    this.#part('big').hidden = !paused || loading || !!error;
    setIcon(this.#part('mute'), muted ? 'silent' : 'sound', muted ? 'Unmute' : 'Mute');
    const full = this.#player.matches(':fullscreen');
    setIcon(this.#part('full'), full ? 'shrink' : 'grow', full ? 'Leave full screen' : 'Full screen');
    this.#volume.valueAsNumber = muted ? 0 : volume;
    this.#volume.style.setProperty('--done', `${100 * this.#volume.valueAsNumber}%`);
    this.#speed.value = String(playbackRate);
    this.#part('lines').textContent = videoHeight ? `${Math.min(videoWidth, videoHeight)}p` : '';
    this.#drawTime();
  }

  #drawTime() {
    const { currentTime, buffered } = this.#player;
    const duration = this.#player.duration || 0;
    const seek = this.#seek;
    const share = (/** @type {number} */ seconds) => `${(100 * seconds) / (duration || Infinity)}%`;
    seek.disabled = !duration;
    seek.max = String(duration || 1);
    if (!this.#dragging) seek.valueAsNumber = duration && currentTime;
    seek.style.setProperty('--done', share(seek.valueAsNumber));
    seek.style.setProperty('--held', share(buffered.length && buffered.end(0)));
    const [now, whole] = [clockText(this.#dragging ? seek.valueAsNumber : currentTime), clockText(duration)];
    seek.ariaValueText = `${now} of ${whole}`;
    this.#part('time').textContent = `${now} / ${whole}`;
  }
}

/**
 * @param {WeirPlayer} player
 * @param {ShadowRoot} root
 */
export function addControls(player, root) {
  const style = new CSSStyleSheet();
  style.replaceSync(CONTROLS_STYLE);
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, style];
  const { box } = new Controls(player);
  box.append(wayBadge(player, root));
  root.append(box);
}
