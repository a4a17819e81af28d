// The entry point of `/weir.js`: defines `<weir-player>`.

/** @import { WeirPlayerElement } from '../weir.js' */
import { WeirPlayer } from './player.js';

/** @type {new () => WeirPlayerElement} Makes the type checker compare the class with `weir.d.ts`. */
const Published = WeirPlayer;
if (!customElements.get('weir-player')) customElements.define('weir-player', Published);
