/** @import { WeirPlayer } from './player.js' */

const SAFE_BUFFER_SECONDS = 1.5;
/** If the buffer is still short after this many packets, it will not grow soon, so waiting gains nothing. */
const MAX_WAIT_PACKETS = 100;

/**
 * Whether the lazy modules can be fetched now. On a narrow link, a download right after the first frame stalls the media.
 * @param {WeirPlayer} player
 */
export function hasSpareBandwidth({ stats, paused, duration, readyState }) {
  if (!stats || readyState < HTMLMediaElement.HAVE_CURRENT_DATA) return false;
  const enough = Math.min(SAFE_BUFFER_SECONDS, stats.target / 2, duration - stats.position - 0.1);
  return paused || stats.buffered >= enough || stats.packetsReceived > MAX_WAIT_PACKETS;
}
