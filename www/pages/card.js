// One title, or one folder, in the library.

/** @import { Rendition } from '../element/messages.js' */
/** @import { TitleStatus } from '../api/title.js' */
/** @import { Folder } from './folders.js' */
import { tokenOf, withToken } from '../api/token.js';
import { clockText } from '../controls/format.js';

/** @typedef {TitleStatus & {id: string, duration: number | null, live: boolean, poster: string | null, renditions: Rendition[]}} Listing */

/** A poster that is not there yet is asked for again after this long, and then after twice as long each time. */
const POSTER_RETRY_MS = 2000;
const STATE_LABELS = new Map([['waiting', 'Waiting'], ['failed', 'Failed']]);

/**
 * Each request and link is below the page's own path, and carries its token.
 * @param {string} route
 * @param {string} id
 */
export const pathOf = (route, id) => withToken(location.pathname.replace(/\/$/, '') + route + id.split('/').map(encodeURIComponent).join('/'), tokenOf(location.href));

/**
 * The library page, open at a folder.
 * @param {string} path
 */
export const folderLink = (path) => withToken(location.pathname + (path && `?folder=${encodeURIComponent(path.slice(0, -1))}`), tokenOf(location.href));

/** @param {number} count */
export const titleCount = (count) => `${count.toLocaleString('en')} ${count === 1 ? 'title' : 'titles'}`;

/** @param {Listing} title */
function badgeText({ live, state, progress, duration }) {
  if (live) return state === 'offline' ? 'OFFLINE' : 'LIVE';
  const length = duration === null ? '' : clockText(duration);
  const status = state === 'encoding' ? `Preparing ${Math.floor(100 * progress)}%` : STATE_LABELS.get(state);
  return [status, length].filter(Boolean).join(' · ');
}

export class Card {
  item = document.createElement('li');
  #link = this.item.appendChild(document.createElement('a'));
  #still = this.#link.appendChild(document.createElement('div'));
  #sign = this.#still.appendChild(document.createElement('b'));
  #poster = Object.assign(new Image(), { alt: '', loading: 'lazy' });
  #badge = this.#still.appendChild(document.createElement('span'));
  #seen = this.#still.appendChild(document.createElement('i'));
  #name = this.#link.appendChild(new Text());
  #cause = this.item.appendChild(document.createElement('small'));
  #state = '';
  #retry = { at: 0, wait: POSTER_RETRY_MS };

  /** @param {string} href */
  constructor(href) {
    this.#link.href = href;
    this.#sign.ariaHidden = 'true';
    this.#poster.onerror = () => {
      this.#poster.remove();
      this.#retry = { at: performance.now() + this.#retry.wait, wait: 2 * this.#retry.wait };
    };
  }

  /**
   * @param {Listing} title
   * @param {string} name
   * @param {number} [position] Where the viewer stopped.
   */
  show(title, name, position) {
    const { live, state, progress, error, duration, renditions } = title;
    this.item.className = live && state === 'ready' ? 'live' : state;
    this.item.style.setProperty('--done', `${100 * progress}%`);
    this.#seen.style.setProperty('--seen', `${position && duration ? (100 * position) / duration : 0}%`);
    const isAudioOnly = !renditions.length && (live ? state === 'ready' : duration !== null);
    this.#sign.textContent = state === 'failed' ? '!' : isAudioOnly ? '♪' : '';
    this.#badge.textContent = position && duration ? badgeText(title).replace(/\S+$/, `${clockText(position)} / $&`) : badgeText(title);
    if (this.#cause.textContent !== (error ?? '')) this.#cause.textContent = error;
    this.#showPoster(title, name);
  }

  /**
   * @param {Folder} folder
   * @param {string} name
   */
  showFolder({ count, cover }, name) {
    this.item.className = 'folder';
    this.#badge.textContent = titleCount(count);
    this.#showPoster(cover, name);
  }

  /**
   * @param {Listing} title
   * @param {string} name The text under it.
   */
  #showPoster({ id, state, poster, renditions }, name) {
    if (this.#name.data !== name) this.#name.data = name;
    if (state !== this.#state) this.#retry = { at: 0, wait: POSTER_RETRY_MS };
    this.#state = state;
    if (!renditions.length || state === 'failed') this.#poster.remove();
    else if (!this.#poster.parentNode && performance.now() >= this.#retry.at) {
      this.#poster.src = poster ? pathOf(poster, '') : pathOf('/poster/', id);
      this.#badge.before(this.#poster);
    }
  }
}

/** The cards in one list. Those that stay are not moved, since that would take the keyboard's focus from them. */
export class Shelf {
  #list;
  /** @type {Map<string, Card>} By link. */
  #cards = new Map();

  /** @param {HTMLElement} list */
  constructor(list) {
    this.#list = list;
  }

  /** @param {string} id */
  has(id) {
    return this.#cards.has(pathOf('/watch/', id));
  }

  /** @param {{href: string, show: (card: Card) => void}[]} items */
  fill(items) {
    const before = this.#cards;
    this.#cards = new Map(items.map(({ href, show }) => {
      const card = before.get(href) ?? new Card(href);
      show(card);
      return [href, card];
    }));
    for (const [href, { item }] of before) if (!this.#cards.has(href)) item.remove();
    let next = this.#list.firstChild;
    for (const { item } of this.#cards.values()) {
      if (item === next) next = item.nextSibling;
      else this.#list.insertBefore(item, next);
    }
  }
}
