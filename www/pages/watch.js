import { ASSETS } from 'weir:assets';
import { tokenOf, withToken } from '../api/token.js';
import '../element/main.js';
import { startPlayer, titleName } from './options.js';
import { addSharing } from './share.js';

const watched = startPlayer(true);
document.title = `${titleName()} · Weir`;
document.querySelector('h1')?.append(titleName());
document.querySelector('a')?.setAttribute('href', withToken('/', tokenOf(location.href)));
addSharing(watched, /** @type {HTMLDetailsElement} */ (document.getElementById('share')));
watched.focus({ preventScroll: true });

const loadScope = async () => (await import(`${ASSETS}scope.js`)).addScope(watched, document.getElementById('scope'));
watched.addEventListener('loadeddata', loadScope, { once: true });
