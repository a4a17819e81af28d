// Holds the slides around the playhead, and fetches them ahead of need: one piece of one slide at a time.

/** @import { WeirPlayer } from '../element/player.js' */
import { sleep } from '../api/request.js';
import { linkTo } from '../element/address.js';
import { slideBudget } from './pacing.js';

/**
 * @typedef {{time: number, name: string, label: string, bytes: number, url: string}} Slide
 * @typedef {{pieces: ArrayBuffer[], received: number, total: number, image?: HTMLImageElement, failed?: boolean}} Entry
 */

/** The slides to hold, by their distance from the current one, the most wanted first. */
const WANTED = [0, 1, 2, 3, -1, 4, 5, 6];
const MAX_HELD_BYTES = 32 << 20;
/** Slides are fetched as if they were due this many seconds early. */
const MARGIN_SECONDS = 3;
const [RECHECK_MS, RETRY_MS, PIECE_TIMEOUT_MS] = [100, 1000, 20_000];

export class SlideCache {
  #player;
  #slides;
  #changed;
  /** @type {Map<Slide, Entry>} In the order of `WANTED`. */
  #entries = new Map();
  #current = NaN;
  #isFetching = false;
  #request = new AbortController();

  /**
   * @param {WeirPlayer} player
   * @param {Slide[]} slides
   * @param {() => void} changed
   */
  constructor(player, slides, changed) {
    this.#player = player;
    this.#slides = slides;
    this.#changed = changed;
  }

  /** @param {number} index */
  entry(index) {
    return this.#entries.get(this.#slides[index]);
  }

  /** @param {number} current The slide that is due, or -1 before the first. */
  centre(current) {
    if (current === this.#current) return;
    this.#current = current;
    let room = MAX_HELD_BYTES;
    this.#keep(WANTED.map((step) => this.#slides[current + step]).filter((slide) => slide && (room -= slide.bytes) >= 0));
    if (!this.#isFetching) this.#fetchAll();
  }

  /** Aborts the request under way, so that it is made again at the new origin. */
  retry() {
    this.#request.abort();
  }

  close() {
    this.#keep([]);
    this.#request.abort();
  }

  /** @param {Slide[]} slides */
  #keep(slides) {
    const before = this.#entries;
    this.#entries = new Map(slides.map((slide) => [slide, before.get(slide) ?? { pieces: [], received: 0, total: slide.bytes }]));
    for (const [slide, { image }] of before) if (image && !this.#entries.has(slide)) URL.revokeObjectURL(image.src);
  }

  #missing() {
    return [...this.#entries].filter(([, { image, failed }]) => !image && !failed);
  }

  /** The least rate, in bits a second, at which every missing slide arrives `MARGIN_SECONDS` before it is due. */
  #neededRate() {
    const { currentTime, playbackRate } = this.#player;
    let bits = 0;
    return Math.max(...this.#missing().map(([slide, { total, received }]) => {
      bits += 8 * (total - received);
      const isPast = slide === this.#slides[this.#current - 1];
      return isPast ? 0 : bits / Math.max(0, (slide.time - currentTime) / playbackRate - MARGIN_SECONDS);
    }));
  }

  async #fetchAll() {
    this.#isFetching = true;
    let [lastAt, lastBits] = [0, 0];
    while (this.#missing().length && !this.#player.error) {
      const [[slide, entry]] = this.#missing();
      const allowed = slideBudget(this.#player, this.#neededRate());
      const wait = allowed && allowed.rate > 0 ? lastAt + (1000 * lastBits) / allowed.rate - performance.now() : Infinity;
      if (!allowed || wait > 0) {
        await sleep(Math.min(wait, RECHECK_MS));
        continue;
      }
      [lastAt, lastBits] = [performance.now(), 8 * Math.min(allowed.pieceBytes, entry.total - entry.received)];
      await this.#fetchPiece(slide, entry, lastBits / 8).catch(() => sleep(RETRY_MS));
    }
    this.#isFetching = false;
  }

  /**
   * @param {Slide} slide
   * @param {Entry} entry
   * @param {number} bytes
   */
  async #fetchPiece(slide, entry, bytes) {
    const request = (this.#request = new AbortController());
    const timer = setTimeout(() => request.abort(), PIECE_TIMEOUT_MS);
    try {
      const headers = { range: `bytes=${entry.received}-${entry.received + bytes - 1}` };
      const answer = await fetch(linkTo(this.#player, slide.url), { headers, cache: 'no-store', priority: 'low', signal: request.signal });
      if (answer.status >= 500) throw new Error(`status ${answer.status}`);
      const piece = await answer.arrayBuffer();
      // A proxy may ignore the range, and the file may have been replaced since it was listed.
      const total = Number(answer.headers.get('content-range')?.split('/')[1] ?? piece.byteLength);
      if (answer.status === 200 || !entry.received) Object.assign(entry, { pieces: [], received: 0, total });
      entry.failed = !answer.ok || !piece.byteLength || total !== entry.total;
      entry.pieces.push(piece);
      entry.received += piece.byteLength;
    } finally {
      clearTimeout(timer);
    }
    if (!entry.failed && entry.received >= entry.total && this.#entries.get(slide) === entry) {
      entry.image = Object.assign(new Image(), { src: URL.createObjectURL(new Blob(entry.pieces.splice(0))) });
      entry.image.onload = this.#changed;
      entry.image.onerror = () => {
        entry.failed = true;
        this.#changed();
      };
    }
    this.#changed();
  }
}
