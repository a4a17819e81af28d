/** @import { WeirPlayer } from './player.js' */

const SAFE_BUFFER_SECONDS = 1.5;
/** A link on which the buffer has not grown by then will not grow it soon. */
const PATIENCE_PACKETS = 100;

/**
 * Whether more code can be fetched. On a narrow link, a download right after the first frame stalls the media.
 * @param {WeirPlayer} player
 */
export function hasLinkToSpare({ stats, paused, duration, readyState }) {
  if (!stats || readyState < HTMLMediaElement.HAVE_CURRENT_DATA) return false;
  const enough = Math.min(SAFE_BUFFER_SECONDS, stats.target / 2, duration - stats.position - 0.1);
  return paused || stats.buffered >= enough || stats.packetsReceived > PATIENCE_PACKETS;
}
