// The media state of one load of a title. It follows the session's reports, and fires the events of `<video>`.

/** @import { Notice, Stats, Title, ActiveTransport } from './messages.js' */
import { withRange } from './played.js';
import { Playhead } from './playhead.js';

export const [HAVE_NOTHING, HAVE_METADATA, HAVE_CURRENT_DATA, HAVE_ENOUGH_DATA] = [0, 1, 2, 4];

export class MediaState {
  /** @type {Title | undefined} */
  title;
  /** @type {Stats | null} */
  stats = null;
  /** @type {ActiveTransport | null} */
  transport = null;
  origin = '';
  size = { width: 0, height: 0 };
  readyState = HAVE_NOTHING;
  playhead = new Playhead();
  hasShown = false;
  /** Whether the viewer has played or sought, and so has a position to keep. */
  hasPosition = false;
  paused = true;
  moving = false;
  seeking = false;
  ended = false;
  offline = false;
  #emit;
  /** @type {number[][]} The finished ranges of `played`. */
  #played = [];
  /** The start of the range that is being played now. */
  #movedFrom = 0;

  /** @param {(...types: string[]) => void} emit */
  constructor(emit) {
    this.#emit = emit;
  }

  get live() { return this.offline || !!this.title?.live; }
  get duration() { return this.live ? Infinity : this.title?.duration ?? NaN; }
  get position() { return Math.min(this.playhead.position, this.duration || Infinity); }
  get played() { return this.moving ? withRange(this.#played, this.#movedFrom, this.position) : this.#played; }
  /** The seekable range. */
  get window() { return this.live ? (!this.offline && this.stats?.live) || { start: 0, edge: 0 } : { start: 0, edge: this.duration }; }

  /**
   * @param {ActiveTransport} transport
   * @param {string} origin
   */
  setTransport(transport, origin) {
    if (transport.reason !== this.transport?.reason) this.#emit('transportchange');
    if (origin !== this.origin) this.#emit('originchange');
    this.transport = transport;
    this.origin = origin;
  }

  /**
   * May be called again: a live feed can return with other renditions.
   * @param {Title} title
   */
  setTitle(title) {
    if (title.duration !== this.title?.duration) this.#emit('durationchange');
    this.title = title;
    this.readyState ||= HAVE_METADATA;
    const top = title.renditions.at(-1);
    if (!this.hasShown || !top) this.resize(top ?? { width: 0, height: 0 });
    this.#emit('loadedmetadata');
  }

  /** @param {{width: number, height: number}} size */
  resize({ width, height }) {
    if (width !== this.size.width || height !== this.size.height) this.#emit('resize');
    this.size = { width, height };
  }

  /** @param {Notice} notice */
  handleNotice({ about }) {
    const offline = about === 'offline';
    if (offline !== this.offline) this.#emit('offlinechange');
    this.offline = offline;
    if (!offline) return;
    this.hasPosition = false;
    if (this.moving) this.#wait();
  }

  /** The playhead stops where it is, or goes to `position`. */
  halt(position = this.position) {
    this.#played = this.played;
    this.moving = false;
    this.playhead.set(position, 0);
  }

  /** The session has failed, and the next fallback is about to resume at the same position. */
  handleFallback() {
    this.transport = null;
    if (this.moving) this.#wait();
    else if (this.readyState === HAVE_ENOUGH_DATA) this.readyState = HAVE_CURRENT_DATA;
  }

  beginSeek() {
    this.seeking = true;
    this.readyState = Math.min(this.readyState, HAVE_METADATA);
    this.#emit('seeking');
  }

  /**
   * @param {string} change
   * @param {Stats} stats
   * @param {number} speed
   */
  handleReport(change, stats, speed) {
    const grew = stats.packetsReceived !== this.stats?.packetsReceived;
    this.stats = stats;
    if (change === 'ready' || change === 'playing' || change === 'ended') this.#becomeReady();
    if (change === 'playing' && !this.paused) {
      if (!this.moving) this.#movedFrom = stats.position;
      this.moving = this.hasPosition = true;
      this.#emit('playing');
    } else if (change === 'waiting') {
      this.#wait();
    } else if (change === 'tick') {
      this.#emit('stats', ...(grew ? ['progress'] : []), ...(this.moving ? ['timeupdate'] : []));
    }
    if (!this.seeking && !this.ended) this.playhead.set(stats.position, this.moving ? speed : 0);
  }

  #wait() {
    this.halt();
    if (this.readyState === HAVE_ENOUGH_DATA) this.readyState = HAVE_CURRENT_DATA;
    if (!this.paused) this.#emit('waiting');
  }

  #becomeReady() {
    if (this.readyState === HAVE_ENOUGH_DATA) return;
    this.readyState = HAVE_ENOUGH_DATA;
    if (!this.hasShown) this.#emit('loadeddata');
    if (this.seeking) this.#emit('timeupdate', 'seeked');
    this.#emit('canplay', 'canplaythrough');
    this.hasShown = true;
    this.seeking = false;
  }
}
