// All that differs between the two players: the page to open.

import { TITLE } from './footage.js';

export const PORTS = { origin: 8080, peer: 8081 };

/** Both fill the window, have no controls, and start by themselves with sound. */
export const PLAYERS = {
  weir: {
    port: PORTS.origin,
    // hls.js takes no notice of the window's size, so Weir is told not to.
    path: `/embed/${TITLE.id}?autoplay=1&controls=0&max-lines=${TITLE.height}`,
  },
  'hls.js': { port: PORTS.peer, path: `/?title=${TITLE.id}` },
};
