// What the buttons and the keys do.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Slides } from '../slides/main.js' */
/** @import { Fullscreen } from './fullscreen.js' */
import { seekableRange } from './timeline.js';

export const SPEEDS = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4];
const VOLUME_STEP = 0.1;

/** @param {WeirPlayer} player */
export function togglePlay(player) {
  // A rejection needs no handling: the play button stays, or the player shows its error.
  if (player.paused) player.play().catch(() => {});
  else player.pause();
}

/** @param {WeirPlayer} player */
export function togglePictureInPicture(player) {
  (player.shadowRoot?.pictureInPictureElement ? document.exitPictureInPicture() : player.requestPictureInPicture()).catch(() => {});
}

/**
 * @param {WeirPlayer} player
 * @param {number} volume
 */
export function setVolume(player, volume) {
  player.volume = Math.max(0, Math.min(1, Math.round(volume * 100) / 100));
  player.muted = false;
}

/**
 * @param {WeirPlayer} player
 * @param {{slides: Slides, fullscreen: Fullscreen}} parts
 * @param {string} key
 * @returns {(() => unknown) | undefined}
 */
export function actionFor(player, { slides, fullscreen }, key) {
  const skip = (/** @type {number} */ seconds) => () => (player.currentTime += seconds);
  const { start, end } = seekableRange(player);
  const jump = (/** @type {number} */ share) => () => (player.currentTime = (1 - share) * start + share * end);
  const frame = 1 / (player.renditions[0]?.fps ?? 25);
  const step = (/** @type {number} */ frames) => () => {
    player.pause();
    // Aim at the middle of the frame, so that rounding cannot land on its neighbour.
    player.currentTime = (Math.floor(player.currentTime / frame + 0.01) + frames + 0.5) * frame;
  };
  if (/^\d$/.test(key)) return jump(Number(key) / 10);
  if (slides.areShown && /^Page(Up|Down)$/.test(key)) return () => slides.step(key === 'PageUp' ? -1 : 1);
  return new Map(/** @type {[string, () => unknown][]} */ ([
    [' ', () => togglePlay(player)],
    ['k', () => togglePlay(player)],
    ['m', () => (player.muted = !player.muted)],
    ['i', () => togglePictureInPicture(player)],
    ['f', () => fullscreen.toggle()],
    ['ArrowLeft', skip(-5)],
    ['ArrowRight', skip(5)],
    ['j', skip(-10)],
    ['l', skip(10)],
    [',', step(-1)],
    ['.', step(1)],
    ['Home', jump(0)],
    ['End', jump(1)],
    ['ArrowUp', () => setVolume(player, player.volume + VOLUME_STEP)],
    ['ArrowDown', () => setVolume(player, player.volume - VOLUME_STEP)],
    ['<', () => (player.playbackRate = SPEEDS.findLast((speed) => speed < player.playbackRate) ?? player.playbackRate)],
    ['>', () => (player.playbackRate = SPEEDS.find((speed) => speed > player.playbackRate) ?? player.playbackRate)],
  ])).get(key);
}
