/** @import { WeirPlayer } from './player.js' */

/** The attributes that need a lazy module. */
export const LAZY_ATTRIBUTES = ['controls', 'subtitles', 'slides'];
const SAFE_BUFFER_SECONDS = 1.5;
/** If the buffer is still short after this many packets, it will not grow soon, so waiting gains nothing. */
const MAX_WAIT_PACKETS = 100;
/** Under this many bits a second even the extras would cost frames, so they wait longer unless something visible needs them. */
const THIN_RATE = 400_000;
const THIN_WAIT_PACKETS = 700;

/**
 * Whether the lazy modules can be fetched now. On a narrow link, a download right after the first frame stalls the media.
 * @param {WeirPlayer} player
 */
export function hasSpareBandwidth(player) {
  const { stats, paused, duration, readyState } = player;
  if (!stats || readyState < HTMLMediaElement.HAVE_CURRENT_DATA) return false;
  const enough = Math.min(SAFE_BUFFER_SECONDS, stats.target / 2, duration - stats.position - 0.1);
  const canWait = stats.origin.rate < THIN_RATE && !LAZY_ATTRIBUTES.some((name) => player.hasAttribute(name));
  return paused || stats.buffered >= enough || stats.packetsReceived > (canWait ? THIN_WAIT_PACKETS : MAX_WAIT_PACKETS);
}
