// The element's lists of tracks. They exist from the start, so that a page can listen to them; `www/extras` fills in
// what the origin lists.

/** @import { AudioTrack, VideoRendition } from '../weir.js' */
import { attempt } from '../api/attempt.js';

const TRACK_ATTRIBUTES = ['src', 'kind', 'label', 'srclang'];

/**
 * A live list in the manner of `AudioTrackList`.
 * @template {{id: string}} Item
 */
export class MediaList extends EventTarget {
  length = 0;
  #noun;

  /** @param {'track' | 'rendition'} noun As in the events `addtrack` and `addrendition`. */
  constructor(noun) {
    super();
    this.#noun = noun;
  }

  /** @returns {Iterator<Item>} */
  [Symbol.iterator]() {
    return Array.prototype.values.call(this);
  }

  /** @param {string} id */
  getTrackById(id) {
    return [...this].find((item) => item.id === id) ?? null;
  }

  /** @param {Item[]} items */
  replace(items) {
    const removed = Array.prototype.splice.call(this, 0, this.length, ...items);
    for (const item of removed) this.announce(`remove${this.#noun}`, item);
    for (const item of items) this.announce(`add${this.#noun}`, item);
  }

  /**
   * @param {string} type
   * @param {Item} [item]
   */
  announce(type, item) {
    const event = Object.assign(new Event(type), { [this.#noun]: item });
    this.dispatchEvent(event);
    Reflect.get(Object(this), `on${type}`)?.call(this, event);
  }
}

export class Tracks {
  audio = /** @type {MediaList<AudioTrack> & Record<number, AudioTrack>} */ (new MediaList('track'));
  renditions = Object.assign(/** @type {MediaList<VideoRendition> & Record<number, VideoRendition>} */ (new MediaList('rendition')), { selectedIndex: -1 });
  /** Only a media element can hold text tracks. This one plays nothing, and has a copy of each `<track>` child. */
  holder = Object.assign(document.createElement('video'), { hidden: true });
  #host;
  /** @type {Map<Element, HTMLTrackElement>} */
  #copies = new Map();

  /**
   * @param {HTMLElement} host
   * @param {ShadowRoot} root
   */
  constructor(host, root) {
    this.#host = host;
    root.append(this.holder);
    attempt(() => new MutationObserver(() => this.followChildren()).observe(host, { childList: true, subtree: true, attributeFilter: TRACK_ATTRIBUTES }));
  }

  followChildren() {
    const children = [...this.#host.children].filter((child) => child instanceof HTMLTrackElement);
    for (const [child, copy] of this.#copies) {
      if (child.parentNode === this.#host) continue;
      copy.remove();
      this.#copies.delete(child);
    }
    this.holder.crossOrigin = this.#host.getAttribute('crossorigin');
    for (const child of children) {
      const copy = this.#copies.get(child) ?? this.#copy(child);
      for (const name of TRACK_ATTRIBUTES) {
        const value = child.getAttribute(name);
        if (value !== null && value !== copy.getAttribute(name)) copy.setAttribute(name, value);
      }
    }
  }

  /** @param {HTMLTrackElement} child Its `track`, `readyState` and events become those of the copy. */
  #copy(child) {
    const copy = /** @type {HTMLTrackElement} */ (child.cloneNode());
    this.#copies.set(child, this.holder.appendChild(copy));
    // Browsers differ on what they show by default before there is media.
    copy.default = false;
    copy.track.mode = !child.default ? child.track.mode : /subtitles|captions/.test(child.kind) ? 'showing' : 'hidden';
    for (const name of /** @type {const} */ (['track', 'readyState'])) Object.defineProperty(child, name, { get: () => copy[name], configurable: true });
    for (const type of ['load', 'error']) copy.addEventListener(type, () => child.dispatchEvent(new Event(type)));
    copy.track.addEventListener('cuechange', () => child.dispatchEvent(new Event('cuechange')));
    return copy;
  }
}
