// The system's media keys and notification.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from './listing.js' */
import { attempt } from '../api/attempt.js';
import { linkTo } from '../element/address.js';
import { isAudible } from './audible.js';
import { holdAudioFocus } from './audio-focus.js';

const SKIP_SECONDS = 10;
/** The browser fetches the poster as soon as it is named, and on a thin link that would stall the media. */
const ARTWORK_BUFFER_SECONDS = 8;
const ARTWORK_RATE = 2_000_000;

/** @param {WeirPlayer} player */
const affordsArtwork = ({ stats, duration }) =>
  !!stats && (stats.origin.rate > ARTWORK_RATE || stats.buffered >= Math.min(ARTWORK_BUFFER_SECONDS, duration - stats.position - 0.1));

/** @type {WeirPlayer | undefined} A page has one media session: it belongs to the player that last began to play. */
let sessionOwner;
/** @type {MediaMetadata | null} The metadata that a player last set. Any other was set by the page, and is left alone. */
let playerMetadata = null;

/**
 * @param {WeirPlayer} player
 * @param {() => Listing} listing
 * @returns {() => void} Call it when the listing has changed.
 */
export function joinMediaSession(player, listing) {
  const session = navigator.mediaSession;
  /** A page with controls of its own may also run the session itself. */
  const isOurs = () => player.controls || !session.metadata || session.metadata === playerMetadata;
  /** The id of the title whose poster is shown, and what this player's last metadata said. */
  let [illustrated, described] = ['', ''];
  /** @type {MediaMetadata | null} */
  let ownMetadata = null;
  const describe = () => {
    if (sessionOwner !== player || !isOurs()) return;
    const { id } = listing();
    if (affordsArtwork(player) && player.videoHeight) illustrated = id;
    const artwork = id && illustrated === id ? [{ src: linkTo(player, `/poster/${id.split('/').map(encodeURIComponent).join('/')}`) }] : [];
    const init = { title: player.title || id, artwork };
    // New metadata fetches its artwork again.
    if (described !== JSON.stringify(init) || session.metadata !== ownMetadata) {
      described = JSON.stringify(init);
      session.metadata = playerMetadata = ownMetadata = id ? new MediaMetadata(init) : null;
    }
    const { duration, playbackRate, currentTime: position } = player;
    session.playbackState = duration ? (player.paused ? 'paused' : 'playing') : 'none';
    session.setPositionState(duration && !player.live ? { duration, playbackRate, position } : undefined);
  };
  const claim = () => {
    if (sessionOwner === player || player.paused || !(player.controls || isAudible(player)) || !isOurs()) return;
    sessionOwner = player;
    session.setActionHandler('play', () => player.play().catch(() => {}));
    session.setActionHandler('pause', () => player.pause());
    session.setActionHandler('seekto', ({ seekTime }) => (player.currentTime = seekTime ?? 0));
    session.setActionHandler('seekforward', ({ seekOffset }) => (player.currentTime += seekOffset ?? SKIP_SECONDS));
    session.setActionHandler('seekbackward', ({ seekOffset }) => (player.currentTime -= seekOffset ?? SKIP_SECONDS));
  };
  const claimAndDescribe = () => void attempt(() => [claim(), describe()]);
  for (const type of ['playing', 'volumechange']) player.addEventListener(type, claimAndDescribe);
  for (const type of ['pause', 'seeked', 'ratechange', 'emptied']) player.addEventListener(type, () => attempt(describe));
  player.addEventListener('stats', () => illustrated !== listing().id && player.videoHeight && affordsArtwork(player) && attempt(describe));
  const refocus = attempt(() => holdAudioFocus(player));
  return () => queueMicrotask(() => [claimAndDescribe(), refocus?.()]);
}
