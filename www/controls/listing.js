// What the origin says about the title beyond its pictures and sound.

/** @import { WeirPlayer } from '../element/player.js' */
import { parseSource } from '../element/address.js';

/**
 * @typedef {{label: string, language: string}} Track
 * @typedef {{url: string, interval: number, width: number, height: number, columns: number, count: number}} Thumbnails
 * @typedef {object} Listing Its URLs are relative to `origin`.
 * @property {string} origin
 * @property {string} id
 * @property {(Track & {url: string})[]} subtitles
 * @property {Track[]} audio_tracks
 * @property {Thumbnails | null} thumbnails
 */

/** @type {Listing} */
const NO_LISTING = { origin: '', id: '', subtitles: [], audio_tracks: [], thumbnails: null };

/**
 * Calls `listener` now and with each title that the player opens. A title plays without its listing.
 * @param {WeirPlayer} player
 * @param {(listing: Listing) => void} listener
 */
export function followListing(player, listener) {
  const load = async () => {
    const { src } = player;
    const { origin = '', id = '' } = parseSource(src) ?? {};
    listener(NO_LISTING);
    const listing = await fetch(`${origin}/api/titles/${id}`).then((answer) => answer.json()).catch(() => undefined);
    if (player.src === src && listing?.id) listener({ ...NO_LISTING, ...listing, origin });
  };
  player.addEventListener('loadedmetadata', load);
  if (player.readyState) load();
  else listener(NO_LISTING);
}
