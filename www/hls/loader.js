// Fetches from the origin, riding out an outage, and reads the playlists that the origin writes.

/**
 * @typedef {{url: string, bitrate: number, lines: number, type: string}} Variant `lines` is 0 for sound alone.
 * @typedef {{init: string, segments: {url: string, end: number}[]}} Playlist
 */

/** How long to go on asking an origin that has never answered, and one that has. */
const FIRST_PATIENCE_MS = 5000;
const PATIENCE_MS = 60_000;
const RETRY_MS = 1000;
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
  #closed;
  #tell;
  #hasAnswered = false;
  #isLost = false;

  /**
   * @param {AbortSignal} closed
   * @param {(change: 'reconnecting' | 'connected') => void} tell
   */
  constructor(closed, tell) {
    this.#closed = closed;
    this.#tell = tell;
  }

  /**
   * Rejects with a `Failure`, or because it was aborted.
   * @param {string} url
   * @param {AbortSignal} [unwanted]
   */
  async bytes(url, unwanted) {
    const signals = unwanted ? [this.#closed, unwanted] : [this.#closed];
    for (let giveUpAt; ; await new Promise((resolve) => setTimeout(resolve, RETRY_MS))) {
      for (const signal of signals) signal.throwIfAborted();
      try {
        const bytes = await download(url, signals);
        if (this.#isLost) this.#tell('connected');
        [this.#hasAnswered, this.#isLost] = [true, false];
        return bytes;
      } catch (cause) {
        if (cause instanceof Failure || signals.some(({ aborted }) => aborted)) throw cause;
      }
      giveUpAt ??= performance.now() + (this.#hasAnswered ? PATIENCE_MS : FIRST_PATIENCE_MS);
      if (performance.now() > giveUpAt) throw new Failure('network', 'Cannot reach the origin. It may be down.');
      this.#isLost = this.#hasAnswered;
      if (this.#isLost) this.#tell('reconnecting');
    }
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
    let end = 0;
    const segments = [...text.matchAll(/^#EXTINF:([\d.]+).*\n(.*)/gm)].map(([, seconds, name]) => ({
      url: new URL(name, url).href,
      end: (end += Number(seconds)),
    }));
    return { init: new URL(/^#EXT-X-MAP:URI="(.*)"/m.exec(text)?.[1] ?? '', url).href, segments };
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
    const { status, ok, body } = await fetch(url, { signal: attempt.signal });
    if (status === 404) throw new Failure('unknown-title', 'There is no such title on this origin.');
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
