// A title's encodings: which of its alternates this browser decodes well, and what the page is told of them.

/** @import { Encoding, Opened, Stats } from '../element/messages.js' */

/** Encodings from this number on are alternates. Lower ones are renditions, by their index. */
const FIRST_ALTERNATE = 16;

/** @param {Encoding} encoding */
async function decodesWell({ codec, width, height, bitrate, fps, fullRange }) {
  // Firefox, whose errors alone have this property, shows full range as limited, although its frames say otherwise.
  if (fullRange && 'fileName' in new Error()) return false;
  const [support, ability] = await Promise.allSettled([
    (async () => VideoDecoder.isConfigSupported({ codec, codedWidth: width, codedHeight: height }))(),
    (async () => navigator.mediaCapabilities.decodingInfo({ type: 'file', video: { contentType: `video/mp4; codecs="${codec}"`, width, height, bitrate, framerate: fps } }))(),
  ]);
  // Where the browser has no opinion on smoothness, QoS feedback finds out.
  const stutters = ability.status === 'fulfilled' && ability.value.supported && !ability.value.smooth && !codec.startsWith('avc1');
  return support.status === 'fulfilled' && !!support.value.supported && !stutters;
}

export class Encodings {
  #renditions;
  #alternates;
  /** The title as the page sees it. A source that is as large as the top rung takes that one's place in its menu. */
  title;

  /**
   * @param {Opened['title']} title
   * @param {Encoding[]} alternates
   */
  constructor(title, alternates) {
    this.#renditions = title.renditions;
    this.#alternates = alternates;
    const shortSide = (/** @type {Encoding | undefined} */ size) => size && Math.min(size.width, size.height);
    const distinct = this.#renditions.filter((rendition, index) => shortSide(rendition) !== shortSide(this.#renditions[index + 1]));
    this.title = { ...title, renditions: distinct.map(({ width, height, fps, bitrate }) => ({ width, height, fps, bitrate })) };
  }

  /** Resolves to a bit for each alternate, the first one lowest. */
  async decodable() {
    const answers = await Promise.all(this.#alternates.map(decodesWell));
    return answers.reduce((bits, answer, index) => bits | (+answer << index), 0);
  }

  /**
   * Names the codec on screen, and counts renditions as the page does.
   * @param {Stats} stats
   */
  complete(stats) {
    const [{ encoding, rendition, wanted }, top] = [stats, this.title.renditions.length - 1];
    stats.codec = encoding === null ? null : (this.#alternates[encoding - FIRST_ALTERNATE] ?? this.#renditions[encoding])?.codec ?? null;
    if (top < 0) return;
    stats.rendition = rendition && Math.min(rendition, top);
    wanted.rendition = Math.min(wanted.rendition, top);
  }
}
