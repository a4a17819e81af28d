/** @import { Preferences } from './messages.js' */

export const PREFERENCE_ATTRIBUTES = [
  'latency', 'max-frame-rate', 'max-lines', 'min-lines', 'scale-down', 'scale-up', 'buffer', 'audio-track', 'target-latency',
  'save-data',
];
const DEFAULT_FRAME_RATE = 60;
const MAX_HEIGHT = 65535;
/** Adjacent renditions differ in height by up to 1.67×, so this margin admits the smallest that needs no upscaling. */
const SIZE_MARGIN = 1.6;

/** Only Chromium tells of its viewer's wish. */
const browserSavesData = () => /** @type {{connection?: {saveData?: boolean}} | undefined} */ (globalThis.navigator)?.connection?.saveData === true;

/**
 * What an element's attributes, size and visibility ask of the stream.
 * @param {HTMLElement} element
 * @returns {Preferences}
 */
export function preferencesOf(element) {
  const limit = (/** @type {string} */ name) => Math.max(0, Number(element.getAttribute(name)));
  // A picture-in-picture window stays visible while its page is hidden.
  const hidden = document.hidden && !element.shadowRoot?.pictureInPictureElement;
  const { clientWidth, clientHeight } = element.shadowRoot?.querySelector('[part=picture]') ?? element;
  const shownHeight = Math.min(clientWidth, clientHeight) * devicePixelRatio;
  return {
    lowLatency: element.getAttribute('latency') === 'low',
    maxFrameRate: hidden ? 0 : limit('max-frame-rate') || DEFAULT_FRAME_RATE,
    maxHeight: Math.min(Math.ceil(limit('max-lines') || shownHeight * SIZE_MARGIN || MAX_HEIGHT), MAX_HEIGHT),
    minHeight: Math.min(limit('min-lines') || 0, MAX_HEIGHT),
    scaleDown: limit('scale-down') || 0,
    scaleUp: limit('scale-up') || 0,
    buffer: limit('buffer') || 0,
    savesData: element.getAttribute('save-data') !== null || browserSavesData(),
    latencyTarget: limit('target-latency') || 0,
    audioTrack: Math.floor(limit('audio-track')) || 0,
  };
}
