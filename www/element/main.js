// `/weir.js`.

/** @import { WeirPlayerElement } from '../weir.js' */
import { WeirPlayer } from './player.js';

/** @type {new () => WeirPlayerElement} Holds the class to its published types. */
const Published = WeirPlayer;
if (!customElements.get('weir-player')) customElements.define('weir-player', Published);
