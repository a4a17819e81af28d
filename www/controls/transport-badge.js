// A badge that names the fallback in use, and opens to say why. WebTransport shows none.

/** @import { WeirPlayer } from '../element/player.js' */
import { addStyle } from '../element/styles.js';
import TRANSPORT_BADGE_STYLE from './transport-badge.css?text';

const TRANSPORT_NAMES = new Map([['websocket', 'WebSocket'], ['hls', 'HLS'], ['native-hls', 'HLS']]);

/**
 * @param {WeirPlayer} player
 * @param {ShadowRoot} root
 */
export function transportBadge(player, root) {
  addStyle(root, TRANSPORT_BADGE_STYLE);
  const [badge, name, reason] = ['details', 'summary', 'span'].map((tag) => document.createElement(tag));
  badge.className = 'transport';
  badge.part.add('transport');
  badge.append(name, reason);
  // These keys open it, and must not also play or pause.
  name.addEventListener('keydown', (event) => [' ', 'Enter'].includes(event.key) && event.stopPropagation());
  const draw = () => {
    const label = TRANSPORT_NAMES.get(player.transport?.kind ?? '');
    badge.hidden = !label;
    name.textContent = label ? `Over ${label}` : '';
    reason.textContent = player.transport?.reason ?? '';
  };
  for (const type of ['transportchange', 'emptied']) player.addEventListener(type, draw);
  draw();
  return badge;
}
