// Feeds a `<video>` the origin's segments through Media Source Extensions, one at a time.

/** @import { Preferences } from '../element/messages.js' */
/** @import { Loader } from './loader.js' */
/** @import { Playlist, Variant } from './playlist.js' */
/** @import { LiveWindow } from './window.js' */
import { AbrController } from './abr.js';
import { Failure } from './loader.js';
import { bufferedEnd } from './stats.js';

/** Seconds to buffer ahead of the playhead. `latency="low"` asks for `MIN_AHEAD`. */
const [DEFAULT_AHEAD, MIN_AHEAD, MAX_AHEAD] = [30, 4, 60];
/** Media is evicted once it is this far behind the playhead, or this far beyond `MAX_AHEAD`. */
const KEPT_SECONDS = 20;
/** A segment that takes this long is given up for a smaller one. */
const SLOW_SEGMENT_MS = 4000;
/** Audio and video end up to this far apart in a segment. */
const EDGE_SECONDS = 0.25;
/** Segment times are sums of rounded durations, so they can differ between variants by up to this. */
const SEAM_SECONDS = 0.001;
const FULL_CHECK_MS = 250;
const PLAYLIST_REFRESH_MS = 500;

/**
 * An iPhone has only the managed kind, which says when fetching suits its radio, and may evict what is buffered.
 * @returns {typeof MediaSource | undefined}
 */
export const mediaSourceClass = () => window.MediaSource ?? Reflect.get(window, 'ManagedMediaSource');

export class Feeder {
  /** The variant being fetched, and the seconds that it aims to hold. */
  rung = 0;
  ahead = DEFAULT_AHEAD;
  abr;
  #video;
  #variants;
  #loader;
  #position;
  #window;
  /** @type {Map<number, {playlist: Playlist, init: ArrayBuffer, at: number}>} By rung. */
  #known = new Map();
  /** @type {number | undefined} The rung whose initialization segment was appended last. */
  #appended;
  /** @type {number | undefined} Where the first segment starts that the buffer's parser has read. */
  #parsedFrom;
  /** A time within the next segment to fetch. */
  #next = 0;
  /** Whether `#next` is the end of an appended segment, and not the target of a seek. */
  #hasFed = false;
  /** Aborts when a seek or a change of quality moves `#next`, which cancels the fetch under way. */
  #seeked = new AbortController();
  #wake = () => {};

  /**
   * @param {HTMLVideoElement} video
   * @param {Variant[]} variants
   * @param {Loader} loader
   * @param {Preferences} preferences
   * @param {() => number} position
   * @param {LiveWindow} [window] A live title's. It is updated from each playlist.
   */
  constructor(video, variants, loader, preferences, position, window) {
    this.#window = window;
    this.#video = video;
    this.#variants = variants;
    this.#loader = loader;
    this.#position = position;
    this.abr = new AbrController(variants);
    this.prefer(preferences);
    this.#continueFrom(position());
  }

  /** Of the variant being fetched. */
  get height() {
    return this.#variants[this.rung].height;
  }

  /** Continues from the playhead, or from the end of what is buffered there. */
  seek() {
    const position = this.#position();
    const held = bufferedEnd(this.#video, position);
    this.#continueFrom(held > position ? held + EDGE_SECONDS : position);
  }

  /** @param {Preferences} preferences */
  prefer(preferences) {
    const wanted = preferences.lowLatency ? MIN_AHEAD : preferences.buffer || DEFAULT_AHEAD;
    this.ahead = Math.max(MIN_AHEAD, Math.min(wanted, MAX_AHEAD));
    if (!this.abr.prefer(preferences) || this.abr.choose(this.#video.playbackRate) === this.rung) return;
    // Refetch the buffered media in the new quality, from the first segment boundary over 1 s ahead.
    const segments = this.#known.get(this.rung)?.playlist.segments;
    const boundary = segments?.find(({ end }) => end > this.#position() + 1)?.end ?? Infinity;
    this.#continueFrom(Math.min(this.#next, boundary));
  }

  /**
   * Attaches to the `<video>` at once, and feeds it until `closed`.
   * @param {number} duration
   * @param {AbortSignal} closed
   */
  async run(duration, closed) {
    const [Source, type] = [mediaSourceClass(), this.#variants.at(-1)?.type ?? ''];
    if (!Source?.isTypeSupported(type)) throw new Failure('unsupported', 'This browser cannot play H.264 and AAC.');
    /** @type {MediaSource & {streaming?: boolean}} */
    const source = new Source();
    // A ManagedMediaSource opens only if remote playback (AirPlay) is disabled.
    if ('streaming' in source) this.#video.disableRemotePlayback = true;
    const url = (this.#video.src = URL.createObjectURL(source));
    await new Promise((resolve) => source.addEventListener('sourceopen', resolve, { once: true }));
    URL.revokeObjectURL(url);
    source.duration = duration;
    const buffer = source.addSourceBuffer(type);
    buffer.addEventListener('bufferedchange', (event) => this.#refetchEvicted(Reflect.get(event, 'removedRanges')));
    while (!closed.aborted) {
      // Load the playlist even when the buffer is full, to keep a live title's window up to date.
      const { playlist } = await this.#loadRung((this.rung = this.abr.choose(this.#video.playbackRate)));
      if (closed.aborted) return;
      const listed = playlist.segments[playlist.segments.length - 1].end;
      if (playlist.grows && source.readyState === 'open') source.setLiveSeekableRange(playlist.start, listed);
      const isAtEnd = this.#next > listed - SEAM_SECONDS && (playlist.grows || this.#hasFed);
      if (isAtEnd && !playlist.grows && source.readyState === 'open') source.endOfStream();
      if (isAtEnd || this.#next - this.#position() > (source.streaming === false ? MIN_AHEAD : this.ahead)) await this.#idle();
      else await this.#feed(buffer, this.#seeked.signal);
    }
  }

  /** @param {number} time */
  #continueFrom(time) {
    [this.#next, this.#hasFed] = [time, false];
    this.#seeked.abort();
    this.#seeked = new AbortController();
    this.#wake();
  }

  /** @param {TimeRanges} removed */
  #refetchEvicted(removed) {
    const position = this.#position();
    const isAwaited = (/** @type {number} */ index) => removed.end(index) > position + EDGE_SECONDS && removed.start(index) < this.#next - EDGE_SECONDS;
    if (Array.from({ length: removed.length }, (_, index) => index).some(isAwaited)) this.seek();
  }

  #idle() {
    return new Promise((resolve) => setTimeout((this.#wake = () => resolve(undefined)), FULL_CHECK_MS));
  }

  /**
   * @param {SourceBuffer} buffer
   * @param {AbortSignal} outdated
   */
  async #feed(buffer, outdated) {
    const { rung } = this;
    const { playlist, init } = await this.#loadRung(rung);
    const last = playlist.segments[playlist.segments.length - 1];
    const segment = playlist.segments.find(({ end }) => end > this.#next + SEAM_SECONDS) ?? last;
    const bytes = outdated.aborted ? undefined : await this.#fetch(segment.url, rung, outdated);
    if (!bytes) return;
    await this.#trim(buffer);
    this.#rewindParser(buffer, playlist.segments[playlist.segments.indexOf(segment) - 1]?.end ?? playlist.start);
    try {
      if (this.#appended !== rung) await updated(buffer, () => buffer.appendBuffer(init));
      this.#appended = rung;
      await updated(buffer, () => buffer.appendBuffer(bytes));
    } catch (cause) {
      if (!(cause instanceof DOMException && cause.name === 'QuotaExceededError' && this.ahead > MIN_AHEAD)) throw cause;
      this.ahead = Math.max(MIN_AHEAD, this.ahead / 2);
      return;
    }
    if (outdated.aborted) return;
    [this.#next, this.#hasFed] = [segment.end, true];
  }

  /**
   * WebKitGTK's parser drops all that lies before the first segment that it read, until it is reset.
   * @param {SourceBuffer} buffer
   * @param {number} start Of the segment that is to be appended.
   */
  #rewindParser(buffer, start) {
    if (start > (this.#parsedFrom ??= start) - SEAM_SECONDS) return;
    // This opens a source that has ended, on which `abort()` would throw.
    buffer.timestampOffset = 0;
    buffer.abort();
    [this.#parsedFrom, this.#appended] = [start, undefined];
  }

  /** @param {number} rung */
  async #loadRung(rung) {
    let known = this.#known.get(rung);
    if (!known || (known.playlist.grows && performance.now() > known.at + PLAYLIST_REFRESH_MS)) {
      const playlist = await this.#loader.playlist(this.#variants[rung]);
      this.#window?.follow(playlist);
      known = { playlist, init: known?.init ?? (await this.#loader.bytes(playlist.init)), at: performance.now() };
      this.#known.set(rung, known);
    }
    return known;
  }

  /**
   * Resolves to `undefined` if the segment is no longer wanted, or is too slow in coming.
   * @param {string} url
   * @param {number} rung
   * @param {AbortSignal} outdated
   */
  async #fetch(url, rung, outdated) {
    const giveUp = () => {
      this.abr.bandwidth = Math.min(this.abr.bandwidth, this.#variants[rung].bitrate) / 2;
      this.#continueFrom(this.#next);
    };
    const timer = this.abr.isLowest(rung) ? undefined : setTimeout(giveUp, SLOW_SEGMENT_MS);
    const asked = performance.now();
    try {
      const bytes = await this.#loader.bytes(url, outdated);
      this.abr.measure(8 * bytes.byteLength, (performance.now() - asked) / 1000);
      return bytes;
    } catch (cause) {
      if (!outdated.aborted) throw cause;
    } finally {
      clearTimeout(timer);
    }
  }

  /** @param {SourceBuffer} buffer */
  async #trim(buffer) {
    const [{ buffered }, position] = [buffer, this.#position()];
    if (!buffered.length) return;
    const [from, to] = [position - KEPT_SECONDS, position + MAX_AHEAD + KEPT_SECONDS];
    // A seek during the removal may have skipped over media that is now gone, so it is worked out again.
    const seeked = this.#seeked.signal;
    if (buffered.start(0) < from) await updated(buffer, () => buffer.remove(0, from));
    if (buffered.end(buffered.length - 1) > to) await updated(buffer, () => buffer.remove(to, Infinity));
    if (seeked.aborted) this.seek();
  }
}

/**
 * Starts a change to `buffer`, and waits for its end. One that fails is an `error` event of the `<video>`.
 * @param {SourceBuffer} buffer
 * @param {() => void} change
 */
function updated(buffer, change) {
  change();
  return new Promise((resolve) => buffer.addEventListener('updateend', resolve, { once: true }));
}
