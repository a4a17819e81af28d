// The element's shadow tree: the picture, a message, and the controls once they are wanted.

/** @import { WeirPlayer } from './player.js' */
import { ASSETS } from 'weir:assets';
import { newPicture } from './picture.js';
import VIEW_STYLE from './style.css?text';

const CONTROLS_RETRY_MS = 2000;

export class View {
  #root;
  #shape = new CSSStyleSheet();
  /** @type {HTMLElement} */
  #picture = document.createElement('canvas');
  #message = document.createElement('div');
  #poster = Object.assign(new Image(), { alt: '', hidden: true });
  #hasControls = false;
  #sizeWatcher;

  /**
   * @param {HTMLElement} host
   * @param {() => void} resized Called when the picture's box changes size.
   */
  constructor(host, resized) {
    this.#sizeWatcher = new ResizeObserver(resized);
    this.#root = host.attachShadow({ mode: 'open' });
    const style = new CSSStyleSheet();
    style.replaceSync(VIEW_STYLE);
    this.#root.adoptedStyleSheets = [style, this.#shape];
    this.#picture.part.add('picture');
    this.#message.part.add('message');
    this.#message.role = 'status';
    this.#poster.part.add('poster');
    this.#poster.onerror = () => this.setPoster(null);
    this.#root.append(this.#picture, this.#poster, this.#message);
  }

  /** A surface can be given to a worker only once, so each session gets a new one. */
  newSurface() {
    const { element, surface } = newPicture();
    this.show(element);
    return surface;
  }

  /** Frees the last frame. */
  clear() {
    this.show(document.createElement('canvas'));
  }

  /** @param {HTMLElement} picture */
  show(picture) {
    picture.part.add('picture');
    this.#picture.replaceWith(picture);
    if (this.#picture instanceof HTMLVideoElement) this.#picture.srcObject = null;
    this.#picture = picture;
    this.#sizeWatcher.disconnect();
    this.#sizeWatcher.observe(picture);
  }

  /** @param {{width: number, height: number}} size */
  setShape({ width, height }) {
    this.#shape.replaceSync(`:host{--weir-shape:${width}/${height}}`);
  }

  /** @param {string | null} url */
  setPoster(url) {
    this.#poster.hidden = !url;
    if (url) this.#poster.src = url;
  }

  say(text = '', about = '', progress = 0) {
    // A screen reader reads out each change.
    if (text !== this.#message.textContent) this.#message.textContent = text;
    this.#message.className = about;
    this.#message.style.setProperty('--done', `${100 * progress}%`);
  }

  /** @param {WeirPlayer} player */
  async loadControls(player) {
    if (this.#hasControls || !player.currentOrigin) return;
    this.#hasControls = true;
    try {
      (await import(`${player.currentOrigin}${ASSETS}controls.js`)).addControls(player, this.#root);
    } catch {
      setTimeout(() => (this.#hasControls = false), CONTROLS_RETRY_MS);
    }
  }
}
