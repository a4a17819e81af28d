// Loads the wasm and the lazy modules from the origin. The npm package has `package/assets.js` in this file's place.

import { ASSETS } from 'weir:assets';

/** @param {string} origin */
export const compileWasm = async (origin) => WebAssembly.compileStreaming(fetch(`${origin}${ASSETS}player.wasm`));
/** @type {(origin: string) => Promise<typeof import('../controls/main.js')>} */
export const importControls = (origin) => import(`${origin}${ASSETS}controls.js`);
/** @type {(origin: string) => Promise<typeof import('../extras/main.js')>} */
export const importExtras = (origin) => import(`${origin}${ASSETS}extras.js`);
/** @type {(origin: string) => Promise<typeof import('../hls/main.js')>} */
export const importHls = (origin) => import(`${origin}${ASSETS}hls.js`);
