// Browsers give the media keys only to a page with an audible media element, and Web Audio is none. So an `<audio>`
// plays beside the engine. It holds one tiny, constant level, which a browser counts as sound and a speaker cannot play.

/** @import { WeirPlayer } from '../element/player.js' */
import { attempt } from '../api/attempt.js';
import { isAudible } from './audible.js';

const WAV_RATE = 8000;
/** Browsers treat media of 5 s or less as a sound effect, which gets no media keys. */
const WAV_SECONDS = 10;
/** 16 / 32,768 is -66 dBFS. Browsers treat anything below -72 dBFS as silence. */
const WAV_LEVEL = 16;

/** @type {string | undefined} */
let wavUrl;

function constantWav() {
  const samples = new Int16Array(WAV_RATE * WAV_SECONDS).fill(WAV_LEVEL);
  // 16 bytes of format: PCM in one channel, the sample and byte rates, and 2 bytes and 16 bits a sample.
  const format = [Uint32Array.of(16), Uint16Array.of(1, 1), Uint32Array.of(WAV_RATE, 2 * WAV_RATE), Uint16Array.of(2, 16)];
  const body = new Blob(['WAVEfmt ', ...format, 'data', Uint32Array.of(samples.byteLength), samples]);
  return new Blob(['RIFF', Uint32Array.of(body.size), body], { type: 'audio/wav' });
}

/**
 * @param {WeirPlayer} player
 * @returns {() => void} Call it when the audio tracks have changed.
 */
export function holdAudioFocus(player) {
  const audio = Object.assign(new Audio(), { loop: true });
  let isWanted = false;
  const follow = () => {
    const isOnWebAudio = !!player.transport && !player.transport.kind.endsWith('hls');
    isWanted = isOnWebAudio && !player.paused && isAudible(player);
    // Chromium pauses a frozen page's media, and sends `pause` after `resume`. Playing again first tells that apart from
    // the system's pause. Listen only while playing, or `document` would keep the player from being collected.
    document[isWanted ? 'addEventListener' : 'removeEventListener']('resume', update);
    if (isWanted) {
      audio.src ||= wavUrl ??= URL.createObjectURL(constantWav());
      audio.play().catch(() => {});
    } else if (isOnWebAudio) {
      audio.pause();
    } else if (audio.src) {
      audio.removeAttribute('src');
      audio.load();
    }
  };
  const update = () => void attempt(follow);
  // The system pauses and plays it itself: for a call, for headphones pulled out, or where the page has set no handlers.
  audio.onpause = () => isWanted && audio.paused && player.pause();
  audio.onplay = () => isWanted || audio.paused || player.play().catch(() => {});
  for (const type of ['play', 'pause', 'error', 'emptied', 'volumechange', 'transportchange']) player.addEventListener(type, update);
  return update;
}
