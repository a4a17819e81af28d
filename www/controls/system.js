// The player outside its page: the system's media keys and notification, and picture-in-picture.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from './listing.js' */
import { linkTo } from './listing.js';

const SKIP_SECONDS = 10;

/** @type {WeirPlayer | undefined} A page has one media session: it belongs to the player that last began to play. */
let sessionOwner;

/**
 * @param {WeirPlayer} player
 * @param {() => Listing} listing
 * @returns {() => void} Call it when the listing has changed.
 */
export function joinMediaSession(player, listing) {
  const session = navigator.mediaSession;
  const describe = () => {
    const { id } = listing();
    if (!session || sessionOwner !== player) return;
    const artwork = id && player.videoHeight ? [{ src: linkTo(player, `/poster/${id.split('/').map(encodeURIComponent).join('/')}`) }] : [];
    session.metadata = id ? new MediaMetadata({ title: player.title || id, artwork }) : null;
    const { duration, playbackRate, currentTime: position } = player;
    session.playbackState = duration ? (player.paused ? 'paused' : 'playing') : 'none';
    session.setPositionState(duration && !player.live ? { duration, playbackRate, position } : undefined);
  };
  const claim = () => {
    sessionOwner = player;
    session?.setActionHandler('play', () => player.play().catch(() => {}));
    session?.setActionHandler('pause', () => player.pause());
    session?.setActionHandler('seekto', ({ seekTime }) => (player.currentTime = seekTime ?? 0));
    session?.setActionHandler('seekforward', ({ seekOffset }) => (player.currentTime += seekOffset ?? SKIP_SECONDS));
    session?.setActionHandler('seekbackward', ({ seekOffset }) => (player.currentTime -= seekOffset ?? SKIP_SECONDS));
    describe();
  };
  player.addEventListener('playing', claim);
  for (const type of ['pause', 'seeked', 'ratechange', 'emptied']) player.addEventListener(type, describe);
  if (!player.paused) claim();
  return describe;
}

/**
 * The surface, if the browser can float it. A canvas cannot be.
 * @param {WeirPlayer} player
 */
export function floatable(player) {
  const picture = player.shadowRoot?.querySelector('[part~=picture]');
  return document.pictureInPictureEnabled && player.videoHeight && picture instanceof HTMLVideoElement ? picture : undefined;
}

/** @param {WeirPlayer} player */
export function toggleFloating(player) {
  const floats = player.shadowRoot?.pictureInPictureElement;
  (floats ? document.exitPictureInPicture() : floatable(player)?.requestPictureInPicture())?.catch(() => {});
}
