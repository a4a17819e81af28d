// The element's shadow tree: the video surface, a poster and a message.

import { attempt } from '../api/attempt.js';
import VIEW_STYLE from './style.css?text';
import { addStyle } from './styles.js';

export class View {
  root;
  #setAspectStyle;
  /** @type {HTMLElement} */
  #surface = document.createElement('canvas');
  #message = document.createElement('div');
  #poster = Object.assign(document.createElement('img'), { alt: '', hidden: true });
  #sizeWatcher;

  /**
   * @param {HTMLElement} host
   * @param {() => void} resized Called when the surface's box changes size.
   */
  constructor(host, resized) {
    this.#sizeWatcher = attempt(() => new ResizeObserver(resized));
    this.root = host.attachShadow({ mode: 'open' });
    addStyle(this.root, VIEW_STYLE);
    this.#setAspectStyle = addStyle(this.root);
    this.#surface.part.add('picture');
    this.#message.part.add('message');
    this.#message.role = 'status';
    this.#poster.part.add('poster');
    this.#poster.onerror = () => this.setPoster(null);
    this.root.append(this.#surface, this.#poster, this.#message);
  }

  /** Frees the last frame. */
  clear() {
    this.show(document.createElement('canvas'));
  }

  /** @param {HTMLElement} surface */
  show(surface) {
    surface.part.add('picture');
    this.#surface.replaceWith(surface);
    if (this.#surface instanceof HTMLVideoElement) this.#surface.srcObject = null;
    this.#surface = surface;
    this.#sizeWatcher?.disconnect();
    this.#sizeWatcher?.observe(surface);
  }

  /** @param {{width: number, height: number}} size */
  setAspectRatio({ width, height }) {
    this.#setAspectStyle(`:host{--weir-shape:${width}/${height}}`);
  }

  /** @param {string | null} url */
  setPoster(url) {
    this.#poster.hidden = !url;
    if (url) this.#poster.src = url;
  }

  showMessage(text = '', about = '', progress = 0) {
    // Setting the same text again would make a screen reader repeat it.
    if (text !== this.#message.textContent) this.#message.textContent = text;
    this.#message.className = about;
    this.#message.style.setProperty('--done', `${100 * progress}%`);
  }
}
