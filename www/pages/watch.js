import { ASSETS } from 'weir:assets';
import { savedPositions } from '../api/positions.js';
import { linkTo } from '../element/address.js';
import '../element/main.js';
import { hasSpareBandwidth } from '../element/spare-bandwidth.js';
import { startPlayer, titleName } from './options.js';
import { addSharing } from './share.js';

const watched = startPlayer(true);
const stoppedAt = savedPositions().get(titleName());
if (stoppedAt && isFinite(stoppedAt) && !/[?&#]t=/.test(location.href)) watched.currentTime = stoppedAt;
document.title = `${titleName()} · Weir`;
document.querySelector('h1')?.append(titleName());
document.querySelector('a')?.setAttribute('href', linkTo(watched, '/'));
addSharing(watched, /** @type {HTMLDetailsElement} */ (document.getElementById('share')));
watched.focus({ preventScroll: true });

watched.addEventListener('stats', async function loadScope() {
  if (!hasSpareBandwidth(watched)) return;
  watched.removeEventListener('stats', loadScope);
  (await import(`${watched.currentOrigin}${ASSETS}scope.js`)).addScope(watched, document.getElementById('scope'));
});
