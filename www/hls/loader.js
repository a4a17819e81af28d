// Fetches playlists and segments, with retries and failover to a peer.
// It cannot use the engine's Reconnector, since HLS must play where the wasm does not run.

/** @import { Origins } from '../api/origins.js' */
/** @import { Variant } from './playlist.js' */
import { sleep } from '../api/request.js';
import { refusalOf } from '../api/title.js';
import { withToken } from '../api/token.js';
import { parseMasterPlaylist, parseMediaPlaylist } from './playlist.js';

/** How long to go on asking an origin that has never answered, and one that has. */
const FIRST_CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_TIMEOUT_MS = 60_000;
const RETRY_MS = 1000;
/** The origin is dead if it does not answer within the time that a peer took, plus this. */
const PROBE_GRACE_MS = 400;
/** A response that brings nothing for this long is asked for again. */
const SILENCE_MS = 10_000;
const MAX_RESPONSE_BYTES = 32 << 20;
/** Stands in for the origin's link while URLs are resolved. It is never asked. */
const ANY_ORIGIN = 'http://origin.invalid';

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
  #hasMoved = false;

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
   * @param {string} url Its path is asked of whichever origin is in use, below that origin's link.
   * @param {AbortSignal} [unwanted]
   */
  async bytes(url, unwanted) {
    const signals = unwanted ? [this.#closed, unwanted] : [this.#closed];
    const target = new URL(url, ANY_ORIGIN);
    for (let giveUpAt; ; ) {
      const { origin, token } = this.#origins.address;
      for (const signal of signals) signal.throwIfAborted();
      // A peer's copy of the source may have another time, and so another version.
      if (this.#hasMoved) target.searchParams.delete('v');
      try {
        const bytes = await download(withToken(origin + target.pathname + target.search, token), signals);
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
        this.#hasMoved = true;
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

  /** @param {string} url The master playlist's. */
  async variants(url) {
    return parseMasterPlaylist(await this.text(url), new URL(url, ANY_ORIGIN).href);
  }

  /** @param {Variant} variant */
  async playlist({ url }) {
    return parseMediaPlaylist(await this.text(url), url);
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
    if (status === 404 && /[?&]v=/.test(url)) throw new Failure('store', 'This title has been replaced or removed. Reload the page.');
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
