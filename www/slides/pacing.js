// Paces the download of slides. They share the viewer's bottleneck with audio and video, which come first (GRAMS III).
//
//   rate = max(USABLE_SHARE × link − media bitrate, min(needed, share × link))
//
// So slides get the spare bandwidth, and a slide that would be late at that rate may borrow from the media's buffer.
// `share` grows with that buffer. While the buffer is nearly empty, slides are not fetched at all.

/** @import { WeirPlayer } from '../element/player.js' */

/** In bits a second: the audio plus packet headers, and a floor for the bandwidth estimate. */
const [OVERHEAD_RATE, MIN_LINK_RATE] = [100_000, 64_000];
const USABLE_SHARE = 0.8;
/** `share` rises linearly from `MIN_SHARE` with `THIN_BUFFER` seconds buffered to `MAX_SHARE` with `AMPLE_BUFFER`. */
const [MIN_SHARE, MAX_SHARE] = [0.15, 1];
const [THIN_BUFFER, AMPLE_BUFFER] = [1, 4];
/** One range request may occupy the link for `min(BURST_SHARE × buffer, MAX_BURST_SECONDS)` seconds. */
const [BURST_SHARE, MAX_BURST_SECONDS] = [0.1, 0.3];
const [MIN_PIECE_BYTES, MAX_PIECE_BYTES] = [3000, 512_000];

/**
 * @param {WeirPlayer} player
 * @param {number} needed The bits a second that would bring the wanted slides in time.
 * @returns {{rate: number, pieceBytes: number} | undefined} `undefined` while slides must wait.
 */
export function slideBudget({ stats, renditions, readyState, paused, playbackRate, duration }, needed) {
  if (!stats || readyState < HTMLMediaElement.HAVE_FUTURE_DATA) return undefined;
  // The media connection's bandwidth estimate. It does not include the slides' own traffic.
  const link = Math.max(stats.origin.rate, stats.delivery, MIN_LINK_RATE);
  const holdsAll = stats.position + stats.buffered > duration - 0.5;
  const buffer = paused || holdsAll ? AMPLE_BUFFER : stats.buffered / playbackRate;
  if (buffer < Math.min(THIN_BUFFER, stats.target / 2)) return undefined;

  const media = holdsAll ? 0 : playbackRate * ((renditions[stats.rendition ?? 0]?.bitrate ?? 0) + OVERHEAD_RATE);
  const fullness = Math.max(0, Math.min(1, (buffer - THIN_BUFFER) / (AMPLE_BUFFER - THIN_BUFFER)));
  const share = MIN_SHARE + fullness * (MAX_SHARE - MIN_SHARE);
  const rate = Math.max(USABLE_SHARE * link - media, Math.min(needed, share * link));
  const burst = (link * Math.min(BURST_SHARE * buffer, MAX_BURST_SECONDS)) / 8;
  return { rate, pieceBytes: Math.round(Math.max(MIN_PIECE_BYTES, Math.min(burst, MAX_PIECE_BYTES))) };
}
