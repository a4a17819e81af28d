// The element's shadow tree: the picture, a poster and a message.

import { attempt } from '../api/attempt.js';
import VIEW_STYLE from './style.css?text';
import { addStyle } from './styles.js';

export class View {
  root;
  #setShapeStyle;
  /** @type {HTMLElement} */
  #picture = document.createElement('canvas');
  #message = document.createElement('div');
  #poster = Object.assign(document.createElement('img'), { alt: '', hidden: true });
  #sizeWatcher;

  /**
   * @param {HTMLElement} host
   * @param {() => void} resized Called when the picture's box changes size.
   */
  constructor(host, resized) {
    this.#sizeWatcher = attempt(() => new ResizeObserver(resized));
    this.root = host.attachShadow({ mode: 'open' });
    addStyle(this.root, VIEW_STYLE);
    this.#setShapeStyle = addStyle(this.root);
    this.#picture.part.add('picture');
    this.#message.part.add('message');
    this.#message.role = 'status';
    this.#poster.part.add('poster');
    this.#poster.onerror = () => this.setPoster(null);
    this.root.append(this.#picture, this.#poster, this.#message);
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
    this.#sizeWatcher?.disconnect();
    this.#sizeWatcher?.observe(picture);
  }

  /** @param {{width: number, height: number}} size */
  setShape({ width, height }) {
    this.#setShapeStyle(`:host{--weir-shape:${width}/${height}}`);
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
}
