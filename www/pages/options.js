/** @import { WeirPlayer } from '../element/player.js' */
import { parseSource } from '../element/address.js';
import { PREFERENCE_ATTRIBUTES } from '../element/preferences.js';

/**
 * Points the page's player at the title that the page's own URL names, with the options in its query.
 * @param {boolean} autoplay Unless the query says otherwise.
 */
export function startPlayer(autoplay) {
  const player = /** @type {WeirPlayer} */ (document.querySelector('weir-player'));
  const query = new URLSearchParams(location.search);
  for (const [name, byDefault] of Object.entries({ autoplay, controls: true, muted: false, loop: false })) {
    player.toggleAttribute(name, query.has(name) ? query.get(name) !== '0' : byDefault);
  }
  for (const name of [...PREFERENCE_ATTRIBUTES, 'subtitles', 'slides', 'preload']) {
    const value = query.get(name);
    if (value) player.setAttribute(name, value);
  }
  player.src = location.href;
  return player;
}

export function titleName() {
  const id = parseSource(location.href)?.id ?? '';
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}
