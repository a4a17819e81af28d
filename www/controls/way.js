// A badge that names the fallback in use, and opens to say why. The usual way shows none.

/** @import { WeirPlayer } from '../element/player.js' */
import { addStyle } from '../element/styles.js';
import WAY_STYLE from './way.css?text';

const WAY_NAMES = new Map([['websocket', 'WebSocket'], ['hls', 'HLS'], ['native-hls', 'HLS']]);

/**
 * @param {WeirPlayer} player
 * @param {ShadowRoot} root
 */
export function wayBadge(player, root) {
  addStyle(root, WAY_STYLE);
  const [badge, name, reason] = ['details', 'summary', 'span'].map((tag) => document.createElement(tag));
  badge.className = 'way';
  badge.part.add('transport');
  badge.append(name, reason);
  // These keys open it, and must not also play or pause.
  name.addEventListener('keydown', (event) => [' ', 'Enter'].includes(event.key) && event.stopPropagation());
  const draw = () => {
    const way = WAY_NAMES.get(player.transport?.kind ?? '');
    badge.hidden = !way;
    name.textContent = way ? `Over ${way}` : '';
    reason.textContent = player.transport?.reason ?? '';
  };
  for (const type of ['transportchange', 'emptied']) player.addEventListener(type, draw);
  draw();
  return badge;
}
