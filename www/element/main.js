// `/weir.js`.

import { WeirPlayer } from './player.js';

if (!customElements.get('weir-player')) customElements.define('weir-player', WeirPlayer);
