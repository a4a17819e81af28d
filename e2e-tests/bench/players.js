// All that differs between the players: the page to open.

import { TITLE } from './footage.js';

export const PORTS = { origin: 8080, peer: 8081 };

/** All fill the window, have no controls, and start by themselves with sound. */
export const PLAYERS = {
  weir: {
    port: PORTS.origin,
    // The others take no notice of the window's size, so Weir is told not to.
    path: `/embed/${TITLE.id}?autoplay=1&controls=0&max-lines=${TITLE.height}`,
  },
  'hls.js': { port: PORTS.peer, path: `/hls.html?title=${TITLE.id}` },
  shaka: { port: PORTS.peer, path: `/shaka.html?title=${TITLE.id}` },
};

/** Shaka Player is compared only on the traces. */
export const USUAL_PLAYERS = ['weir', 'hls.js'];
export const NAMES = { weir: 'Weir', 'hls.js': 'hls.js', shaka: 'Shaka' };
