// The parts of the player that load apart from the page, from the origin that served it.

import { ASSETS } from 'weir:assets';

/** @param {string} origin */
export const compileWasm = async (origin) => WebAssembly.compileStreaming(fetch(`${origin}${ASSETS}player.wasm`));
/** @type {(origin: string) => Promise<typeof import('../controls/main.js')>} */
export const importControls = (origin) => import(`${origin}${ASSETS}controls.js`);
/** @type {(origin: string) => Promise<typeof import('../extras/main.js')>} */
export const importExtras = (origin) => import(`${origin}${ASSETS}extras.js`);
/** @type {(origin: string) => Promise<typeof import('../hls/main.js')>} */
export const importHls = (origin) => import(`${origin}${ASSETS}hls.js`);
