// The watch page's link to the current time, and its embed snippet.

/** @import { WeirPlayer } from '../element/player.js' */
import { tokenOf, withToken } from '../api/token.js';
import { parseSource } from '../element/address.js';
import { addCopying } from './copy.js';

/**
 * @param {WeirPlayer} player
 * @param {HTMLDetailsElement} panel Holds two fields, each followed by its button.
 */
export function addSharing(player, panel) {
  const page = withToken(location.origin + location.pathname, tokenOf(location.href));
  const [link, snippet] = panel.querySelectorAll('input');
  const follow = () => (link.value = player.live ? page : `${page}${page.includes('?') ? '&' : '?'}t=${Math.floor(player.currentTime)}`);
  // The browser has escaped every character of the path that could end an attribute.
  snippet.value = `<script src="${parseSource(page)?.origin}/weir.js"><\u002fscript><weir-player src="${page}" controls></weir-player>`;
  panel.ontoggle = follow;
  player.addEventListener('timeupdate', () => panel.open && document.activeElement !== link && follow());
  [link, snippet].forEach(addCopying);
}
