// One title in the library.

/** @import { Rendition } from '../element/messages.js' */
/** @import { TitleStatus } from '../api/title.js' */
import { tokenOf, withToken } from '../api/token.js';
import { clockText } from '../controls/format.js';

/** @typedef {TitleStatus & {id: string, duration: number | null, live: boolean, renditions: Rendition[]}} Listing */

/** A poster that is not there yet is asked for again after this long, and then after twice as long each time. */
const POSTER_RETRY_MS = 2000;
const STATE_LABELS = new Map([['waiting', 'Waiting'], ['failed', 'Failed']]);

/**
 * Each request and link carries the page's own token.
 * @param {string} route
 * @param {string} id
 */
export const pathOf = (route, id) => withToken(route + id.split('/').map(encodeURIComponent).join('/'), tokenOf(location.href));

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
  #cause = this.item.appendChild(document.createElement('small'));
  #state = '';
  #retry = { at: 0, wait: POSTER_RETRY_MS };

  /** @param {string} id */
  constructor(id) {
    this.#link.href = pathOf('/watch/', id);
    this.#link.append(id);
    this.#sign.ariaHidden = 'true';
    this.#poster.onerror = () => {
      this.#poster.remove();
      this.#retry = { at: performance.now() + this.#retry.wait, wait: 2 * this.#retry.wait };
    };
  }

  /** @param {Listing} title */
  show(title) {
    const { id, live, state, progress, error, duration, renditions } = title;
    if (state !== this.#state) this.#retry = { at: 0, wait: POSTER_RETRY_MS };
    this.#state = state;
    this.item.className = live && state === 'ready' ? 'live' : state;
    this.item.style.setProperty('--done', `${100 * progress}%`);
    const isAudioOnly = !renditions.length && (live ? state === 'ready' : duration !== null);
    this.#sign.textContent = state === 'failed' ? '!' : isAudioOnly ? '♪' : '';
    this.#badge.textContent = badgeText(title);
    if (this.#cause.textContent !== (error ?? '')) this.#cause.textContent = error;
    if (!renditions.length || state === 'failed') this.#poster.remove();
    else if (!this.#poster.parentNode && performance.now() >= this.#retry.at) {
      this.#poster.src = pathOf('/poster/', id);
      this.#badge.before(this.#poster);
    }
  }
}
