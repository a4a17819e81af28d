// Keeps the position, for the watch page to resume from and for the library page to show.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Position } from '../api/positions.js' */
import { attempt } from '../api/attempt.js';
import { positionsKey, savedPositions } from '../api/positions.js';

const MAX_POSITIONS = 500;
/** A title has not been begun before this many seconds, and is finished within this last share of it, up to a limit. */
const BEGUN_SECONDS = 5;
const ENDING_SHARE = 0.05;
const MAX_ENDING_SECONDS = 120;
/** While it plays, the position is saved each time that it has moved this far. */
const SAVE_STEP_SECONDS = 2;

/**
 * @param {Iterable<Position>} positions The latest first.
 * @param {string} id
 * @param {{currentTime: number, duration: number}} player
 * @returns {Position[]}
 */
export function withPosition(positions, id, { currentTime, duration }) {
  const others = [...positions].filter(([other]) => other !== id);
  const isUnderWay = currentTime >= BEGUN_SECONDS && duration - currentTime > Math.min(ENDING_SHARE * duration, MAX_ENDING_SECONDS);
  return isUnderWay ? [[id, Math.floor(currentTime)], ...others.slice(0, MAX_POSITIONS - 1)] : others;
}

/**
 * @param {WeirPlayer} player
 * @param {() => string} currentId Empty until the title's listing has come.
 */
export function keepPosition(player, currentId) {
  let savedAt = -Infinity;
  const save = () => {
    if (!currentId() || !player.readyState || player.live) return;
    savedAt = player.currentTime;
    attempt(() => localStorage.setItem(positionsKey(), JSON.stringify(withPosition(savedPositions(), currentId(), player))));
  };
  for (const type of ['pause', 'seeked', 'ended']) player.addEventListener(type, save);
  player.addEventListener('timeupdate', () => Math.abs(player.currentTime - savedAt) >= SAVE_STEP_SECONDS && save());
  // A tab that was left paused must not undo what has been watched in another since.
  addEventListener('pagehide', () => player.paused || save());
}
