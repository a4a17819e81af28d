// Fetches from the origin, riding out an outage, and reads the playlists that the origin writes.
// HLS plays where the wasm cannot, so these retries are not the engine's Reconnector's.

/** @import { Origins } from '../api/origins.js' */
import { sleep } from '../api/request.js';
import { refusalOf } from '../api/title.js';
import { withToken } from '../api/token.js';

/**
 * @typedef {{url: string, bitrate: number, lines: number, type: string}} Variant `lines` is 0 for audio alone.
 * @typedef {{init: string, start: number, segments: {url: string, end: number}[], grows: boolean}} Playlist
 */

/** How long to go on asking an origin that has never answered, and one that has. */
const FIRST_CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_TIMEOUT_MS = 60_000;
const RETRY_MS = 1000;
/** The origin is dead if it does not answer within the time that a peer took, plus this. */
const PROBE_GRACE_MS = 400;
/** A response that brings nothing for this long is asked for again. */
const SILENCE_MS = 10_000;
const MAX_RESPONSE_BYTES = 32 << 20;

export class Failure extends Error {
  /**
   * @param {string} kind
   * @param {string} message
   */
  constructor(kind, message) {
    super(message);
    this.kind = kind;
  }
}

export class Loader {
  #origins;
  #closed;
  #notify;
  #hasAnswered = false;
  #isLost = false;

  /**
   * @param {Origins} origins
   * @param {AbortSignal} closed
   * @param {(change: 'reconnecting' | 'connected' | 'moved') => void} notify
   */
  constructor(origins, closed, notify) {
    this.#origins = origins;
    this.#closed = closed;
    this.#notify = notify;
  }

  /**
   * Rejects with a `Failure`, or because it was aborted.
   * @param {string} url Its path is asked of whichever origin is in use.
   * @param {AbortSignal} [unwanted]
   */
  async bytes(url, unwanted) {
    const signals = unwanted ? [this.#closed, unwanted] : [this.#closed];
    const { pathname, search } = new URL(url);
    for (let giveUpAt; ; ) {
      const { origin, token } = this.#origins.address;
      for (const signal of signals) signal.throwIfAborted();
      try {
        const bytes = await download(withToken(origin + pathname + search, token), signals);
        if (this.#isLost) this.#notify('connected');
        [this.#hasAnswered, this.#isLost] = [true, false];
        return bytes;
      } catch (cause) {
        if (cause instanceof Failure || signals.some(({ aborted }) => aborted)) throw cause;
      }
      giveUpAt ??= performance.now() + (this.#hasAnswered ? RECONNECT_TIMEOUT_MS : FIRST_CONNECT_TIMEOUT_MS);
      if (performance.now() > giveUpAt) throw new Failure('network', 'Cannot reach the origin. It may be down.');
      const peer = await this.#findReplacement();
      if (peer) {
        this.#origins.moveTo(peer);
        this.#notify('moved');
        continue;
      }
      this.#isLost = this.#hasAnswered;
      if (this.#isLost) this.#notify('reconnecting');
      await sleep(RETRY_MS);
    }
  }

  /** A peer, if the origin in use is dead. The peer is asked first: unless it answers, the fault may be the viewer's network. */
  async #findReplacement() {
    const asked = performance.now();
    const peer = await this.#origins.findPeer();
    return peer && !(await this.#origins.probe(performance.now() - asked + PROBE_GRACE_MS)) ? peer : undefined;
  }

  /** @param {string} url */
  async text(url) {
    return new TextDecoder().decode(await this.bytes(url));
  }

  /**
   * @param {string} master
   * @returns {Promise<Variant[]>} The smallest first.
   */
  async variants(master) {
    return [...(await this.text(master)).matchAll(/^#EXT-X-STREAM-INF:(.*)\n(.*)/gm)].map(([, attributes, name]) => {
      const [, width = 0, height = 0] = /RESOLUTION=(\d+)x(\d+)/.exec(attributes) ?? [];
      return {
        url: new URL(name, master).href,
        bitrate: Number(/AVERAGE-BANDWIDTH=(\d+)/.exec(attributes)?.[1]),
        lines: Math.min(+width, +height),
        type: `${width ? 'video' : 'audio'}/mp4; codecs=${/CODECS=("[^"]*")/.exec(attributes)?.[1]}`,
      };
    });
  }

  /**
   * @param {Variant} variant
   * @returns {Promise<Playlist>}
   */
  async playlist({ url }) {
    const text = await this.text(url);
    // A live playlist's segments are numbered from the feed's start, and are all as long as its first.
    const start = Number(/^#EXT-X-MEDIA-SEQUENCE:(\d+)/m.exec(text)?.[1] ?? 0) * Number(/^#EXTINF:([\d.]+)/m.exec(text)?.[1]);
    let end = start;
    const segments = [...text.matchAll(/^#EXTINF:([\d.]+).*\n(.*)/gm)].map(([, seconds, name]) => ({
      url: new URL(name, url).href,
      end: (end += Number(seconds)),
    }));
    const init = new URL(/^#EXT-X-MAP:URI="(.*)"/m.exec(text)?.[1] ?? '', url).href;
    return { init, start, segments, grows: !text.includes('#EXT-X-ENDLIST') };
  }
}

/**
 * One attempt.
 * @param {string} url
 * @param {AbortSignal[]} signals
 */
async function download(url, signals) {
  const attempt = new AbortController();
  const abort = () => attempt.abort();
  // The browsers that come here may be too old for `AbortSignal.any`.
  for (const signal of signals) signal.addEventListener('abort', abort);
  let timer = setTimeout(abort, SILENCE_MS);
  try {
    const response = await fetch(url, { signal: attempt.signal });
    const [{ status, ok, body }, refusal] = [response, await refusalOf(response)];
    if (refusal) throw new Failure(refusal.kind, refusal.message);
    if (status === 500) throw new Failure('store', 'The origin cannot read this title.');
    if (!ok || !body) throw new Error(`status ${status}`);
    const reader = body.getReader();
    const chunks = [];
    for (let size = 0; size <= MAX_RESPONSE_BYTES; ) {
      const { value } = await reader.read();
      if (!value) return await new Blob(chunks).arrayBuffer();
      chunks.push(value);
      size += value.length;
      clearTimeout(timer);
      timer = setTimeout(abort, SILENCE_MS);
    }
    throw new Failure('protocol', 'The origin sent more than a segment can hold.');
  } finally {
    clearTimeout(timer);
    for (const signal of signals) signal.removeEventListener('abort', abort);
    abort();
  }
}
