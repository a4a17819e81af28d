// `stats` for HLS. Fields that only the engine can measure are zero.

/** @import { Stats, Title } from '../element/messages.js' */
/** @import { Feeder } from './feeder.js' */
/** @import { LiveWindow } from './window.js' */

/** Browsers play across a gap this short. */
const GAP_SECONDS = 0.1;
const RATE_SPAN_MS = 1000;

/**
 * The end of the contiguous buffered media that starts at `position`.
 * @param {HTMLVideoElement} video
 * @param {number} position
 */
export function bufferedEnd({ buffered }, position) {
  let end = position;
  for (let index = 0; index < buffered.length; index++) {
    if (buffered.start(index) <= end + GAP_SECONDS) end = Math.max(end, buffered.end(index));
  }
  return end;
}

export class HlsStats {
  stalls = 0;
  #video;
  #title;
  #display = { at: performance.now(), shown: 0, rate: 0 };
  /** Counts each growth of the buffer. That is reported as `packetsReceived`, from which the element fires `progress`. */
  #arrivals = { count: 0, bufferedEnd: 0 };
  #reported = { rendition: -1, stalls: 0 };

  /**
   * @param {HTMLVideoElement} video
   * @param {Title} title
   */
  constructor(video, title) {
    this.#video = video;
    this.#title = title;
  }

  /**
   * @param {number} position
   * @param {boolean} isTick Only a tick reaches the page's listeners, so only that takes the events.
   * @param {Feeder} [feeder]
   * @param {LiveWindow} [window]
   * @returns {Stats}
   */
  read(position, isTick, feeder, window) {
    const [video, { renditions }, now] = [this.#video, this.#title, performance.now()];
    const { totalVideoFrames = 0, droppedVideoFrames = 0 } = video.getVideoPlaybackQuality?.() ?? {};
    const shown = totalVideoFrames - droppedVideoFrames;
    const elapsed = now - this.#display.at;
    if (elapsed >= RATE_SPAN_MS) this.#display = { at: now, shown, rate: (1000 * (shown - this.#display.shown)) / elapsed };
    const end = bufferedEnd(video, position);
    if (end > position && end !== this.#arrivals.bufferedEnd) this.#arrivals = { count: this.#arrivals.count + 1, bufferedEnd: end };
    // The playlist may leave rungs out.
    const wanted = renditions.findIndex(({ width, height }) => Math.min(width, height) === feeder?.height);
    const found = renditions.findIndex(({ height }) => height === video.videoHeight);
    const rendition = found < 0 ? null : found;
    const events = [
      ...(rendition !== null && rendition !== this.#reported.rendition ? [{ name: 'shown', value: rendition }] : []),
      ...(this.stalls > this.#reported.stalls ? [{ name: 'sync.stall', value: 1 }] : []),
    ];
    if (isTick) this.#reported = { rendition: rendition ?? -1, stalls: this.stalls };
    return {
      position,
      buffered: end - position,
      target: feeder?.ahead ?? 0,
      lowMark: 0,
      highMark: 0,
      jitter: 0,
      rendition,
      encoding: null,
      codec: null,
      wanted: { frameRate: renditions[0]?.fps ?? 0, rendition: wanted < 0 ? (rendition ?? 0) : wanted, delivery: null },
      steer: { rate: 1, phase: 0 },
      packetRate: null,
      displayRate: this.#display.rate,
      delivery: feeder?.abr.bandwidth ?? 0,
      framesShown: shown,
      framesDropped: droppedVideoFrames,
      packetsReceived: this.#arrivals.count,
      packetsLost: 0,
      packetsRecovered: 0,
      malformed: 0,
      stalls: this.stalls,
      pathChanges: 0,
      live: window?.read(video, position) ?? null,
      origin: { state: 'paused', window: 0, rate: 0, rtt: 0, redundancy: 0, frugal: false, framesSent: 0 },
      loops: {},
      events: isTick ? events : [],
    };
  }
}
