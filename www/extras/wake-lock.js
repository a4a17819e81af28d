// Keeps the screen awake when a `<video>` would: while its video plays, and is either in view or heard.

/** @import { WeirPlayer } from '../element/player.js' */
import { attempt } from '../api/attempt.js';
import { isAudible } from './audible.js';

const WAKE_CHANGES = ['play', 'pause', 'error', 'emptied', 'resize', 'volumechange', 'offlinechange', 'stats'];

/** @param {WeirPlayer} player */
export function holdWakeLock(player) {
  /** @type {Promise<WakeLockSentinel | undefined> | undefined} */
  let lock;
  let isInView = true;
  let wasRefused = false;
  // An iframe needs `allow="screen-wake-lock"`, and a low battery may be a reason to refuse.
  const request = async () => navigator.wakeLock.request('screen');
  const update = () => {
    const isWatched = !player.paused && !player.offline && player.videoHeight > 0 && !document.hidden && (isInView || isAudible(player));
    if (isWatched && !lock) {
      wasRefused = false;
      lock = request().catch(() => void (wasRefused = true));
      // Hiding the page releases the lock. Listen only while playing, or `document` would keep the player from being collected.
      document.addEventListener('visibilitychange', update, { once: true });
    } else if (!isWatched && lock) {
      lock.then((held) => held?.release()).catch(() => {});
      lock = undefined;
      document.removeEventListener('visibilitychange', update);
    }
  };
  for (const type of WAKE_CHANGES) player.addEventListener(type, update);
  // WebKit grants the first wake lock only during a user gesture, so try again at the next one.
  for (const type of ['click', 'keyup']) {
    player.addEventListener(type, () => {
      if (wasRefused) lock = undefined;
      update();
    });
  }
  attempt(() => new IntersectionObserver((entries) => {
    isInView = entries[entries.length - 1].isIntersecting;
    update();
  }).observe(player));
  update();
}
