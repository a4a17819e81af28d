// Shows the subtitles that the `subtitles` attribute names, by language or by label. Cues are only ever text.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from './listing.js' */
import { linkTo } from './listing.js';

const ENTITIES = new Map([['&amp;', '&'], ['&lt;', '<'], ['&gt;', '>']]);

/** Reads the plain WebVTT that the origin writes. */
function parseCues(/** @type {string} */ text) {
  const seconds = (/** @type {string} */ stamp) => stamp.split(':').reduce((sum, part) => 60 * sum + Number(part), 0);
  return [...text.matchAll(/^(\S+) --> (\S+)\n((?:.+\n?)*)/gm)].map(([, start, end, words]) => ({
    start: seconds(start),
    end: seconds(end),
    words: words.trim().replace(/&\w+;/g, (entity) => ENTITIES.get(entity) ?? entity),
  }));
}

/** @type {(player: WeirPlayer, listing: Listing) => Listing['subtitles'][number] | undefined} */
export function chosenSubtitles(player, { subtitles }) {
  const name = player.getAttribute('subtitles');
  return name ? subtitles.find(({ label }) => label === name) ?? subtitles.find(({ language }) => language === name) : undefined;
}

export class Subtitles {
  box = document.createElement('div');
  #player;
  #url = '';
  /** @type {ReturnType<typeof parseCues>} */
  #cues = [];
  #timer = 0;
  #hasLoaded = false;

  /** @param {WeirPlayer} player */
  constructor(player) {
    this.#player = player;
    this.box.className = 'subtitles';
    this.box.part.add('subtitles');
    for (const type of ['timeupdate', 'playing', 'emptied']) player.addEventListener(type, () => this.#draw());
    player.addEventListener('originchange', () => this.#hasLoaded || this.#fetch());
  }

  /** @param {Listing} listing */
  load(listing) {
    const track = chosenSubtitles(this.#player, listing);
    const url = track?.url ?? '';
    if (url === this.#url) return;
    [this.#url, this.#cues, this.#hasLoaded, this.box.lang] = [url, [], false, track?.language ?? ''];
    this.#draw();
    this.#fetch();
  }

  async #fetch() {
    const url = this.#url;
    const text = url && (await fetch(linkTo(this.#player, url)).then((answer) => (answer.ok ? answer.text() : undefined), () => undefined));
    if (url !== this.#url || this.#hasLoaded) return;
    this.#hasLoaded = text !== undefined;
    const failure = { start: 0, end: this.#player.currentTime + 4, words: 'These subtitles could not be loaded.' };
    this.#cues = text === undefined ? [failure] : parseCues(text);
    this.#draw();
  }

  #draw() {
    const { currentTime: now, paused, playbackRate } = this.#player;
    const words = this.#cues.filter(({ start, end }) => start <= now && now < end).map((cue) => cue.words).join('\n');
    if (words !== this.box.textContent) {
      this.box.replaceChildren();
      if (words) this.box.appendChild(document.createElement('span')).textContent = words;
    }
    // Reports come only four times a second.
    clearTimeout(this.#timer);
    const next = this.#cues.reduce((soonest, { start, end }) => Math.min(soonest, start > now ? start : end > now ? end : Infinity), Infinity);
    if (!paused && next - now < 1) this.#timer = setTimeout(() => this.#draw(), Math.max(20, (1000 * (next - now)) / playbackRate));
  }
}
