// Fetches a title's listing: its subtitles, audio tracks, chapters, thumbnails and slides.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Slide } from '../slides/cache.js' */
import { request } from '../api/request.js';
import { linkTo, parseSource } from '../element/address.js';

/**
 * @typedef {{label: string, language: string}} Track
 * @typedef {{start: number, title: string}} Chapter
 * @typedef {{url: string, interval: number, width: number, height: number, columns: number, count: number}} Thumbnails
 * @typedef {object} Listing Its URLs are paths, for `linkTo`.
 * @property {string} id
 * @property {(Track & {url: string, default?: boolean, forced?: boolean, captions?: boolean})[]} subtitles
 * @property {Track[]} audio_tracks
 * @property {Chapter[]} chapters
 * @property {Thumbnails | null} thumbnails
 * @property {Slide[]} slides
 */

/** @type {Listing} */
export const NO_LISTING = { id: '', subtitles: [], audio_tracks: [], chapters: [], thumbnails: null, slides: [] };
/** A listing that did not come, or whose title is still being prepared, is asked for again after this long. */
const REFRESH_MS = 5000;

/**
 * Calls `listener` now and whenever the listing changes. A title plays without its listing.
 * @param {WeirPlayer} player
 * @param {(listing: Listing) => void} listener
 */
export function followListing(player, listener) {
  let [known, loads, timer] = ['', 0, 0];
  /** Resolves to `null` after a 4xx status, and to `undefined` after a failure that is worth retrying. */
  const get = (/** @type {string} */ path) =>
    request(linkTo(player, path)).then((answer) => (answer.status >= 400 && answer.status < 500 ? null : answer.json())).catch(() => undefined);
  const announce = (/** @type {Listing} */ listing) => {
    const text = JSON.stringify([listing, player.renditions, player.transport?.kind.endsWith('hls')]);
    if (text !== known) listener(listing);
    known = text;
  };
  const load = async () => {
    const [number, path] = [++loads, parseSource(player.src)?.id];
    clearTimeout(timer);
    if (!player.readyState) return announce(NO_LISTING);
    const [title, index] = await Promise.all([get(`/api/titles/${path}`), player.live ? null : get(`/slides/${path}/index.json`)]);
    if (number !== loads) return;
    if (!player.error && ([title, index].includes(undefined) || ['waiting', 'encoding'].includes(title?.state))) timer = setTimeout(load, REFRESH_MS);
    if (!title) return;
    const { id, subtitles, audio_tracks, chapters = [], thumbnails } = title;
    const locate = (/** @type {Slide} */ slide) => ({ ...slide, url: `/slides/${path}/${encodeURIComponent(slide.name)}` });
    announce({ id, subtitles, audio_tracks, chapters, thumbnails, slides: index?.slides.map(locate) ?? [] });
  };
  for (const type of ['loadedmetadata', 'emptied']) player.addEventListener(type, load);
  announce(NO_LISTING);
  load();
}
