// Lists the origin's subtitles in `textTracks`, fetches those that are turned on, and keeps the tracks' modes and the
// `subtitles` attribute in step.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { CueDisplay } from './cues.js' */
/** @import { Listing } from './listing.js' */
import { linkTo } from '../element/address.js';
import { namedSubtitles, subtitleTracks, trackName } from './subtitle-tracks.js';

const FAILURE_SHOWN_SECONDS = 4;

/** Reads the plain WebVTT that the origin writes. */
function parseCues(/** @type {string} */ text) {
  const seconds = (/** @type {string} */ stamp) => stamp.split(':').reduce((sum, part) => 60 * sum + Number(part), 0);
  return [...text.matchAll(/^(\S+) --> (\S+)\n((?:.+\n?)*)/gm)].map(([, start, end, words]) => new VTTCue(seconds(start), seconds(end), words.trim()));
}

export class Subtitles {
  #player;
  #holder;
  #display;
  #observer = new MutationObserver(() => this.#applyAttribute());
  /**
   * A `<track>` would fetch under the page's `media-src` and `crossorigin`, and could not follow the player to another
   * origin. So these have no `src`, and are given their cues.
   * @type {{url: string, element: HTMLTrackElement, state: 'unasked' | 'asked' | 'failed'}[]}
   */
  #listed = [];

  /**
   * @param {WeirPlayer} player
   * @param {HTMLVideoElement} holder
   * @param {CueDisplay} display
   */
  constructor(player, holder, display) {
    this.#player = player;
    this.#holder = holder;
    this.#display = display;
    this.#observer.observe(player, { attributeFilter: ['subtitles'] });
    holder.textTracks.addEventListener('change', () => this.#followModes());
    holder.textTracks.addEventListener('addtrack', ({ track }) => track === namedSubtitles(player) && this.#applyAttribute());
    player.addEventListener('originchange', () => {
      for (const entry of this.#listed) if (entry.state === 'failed') entry.state = 'unasked';
      this.#fetchWanted();
    });
  }

  /** @param {Listing} listing */
  list({ subtitles }) {
    const before = this.#listed;
    this.#listed = subtitles.map(({ url, label, language, captions }) => before.find((entry) => entry.url === url && entry.element.label === label) ?? {
      url,
      element: this.#holder.appendChild(Object.assign(document.createElement('track'), { kind: captions ? 'captions' : 'subtitles', label, srclang: language })),
      state: 'unasked',
    });
    for (const entry of before) if (!this.#listed.includes(entry)) entry.element.remove();
    if (namedSubtitles(this.#player)) this.#applyAttribute();
    else this.#followModes();
  }

  #applyAttribute() {
    const named = namedSubtitles(this.#player);
    for (const track of subtitleTracks(this.#player)) {
      if (track === named) track.mode = 'showing';
      else if (track.mode === 'showing') track.mode = 'disabled';
    }
    this.#fetchWanted();
  }

  /** Sets the attribute from the tracks' modes. A value that names no track is kept, since the next title may have it. */
  #followModes() {
    const player = this.#player;
    if (this.#observer.takeRecords().length) return this.#applyAttribute();
    const named = namedSubtitles(player);
    const showing = subtitleTracks(player).find(({ mode }) => mode === 'showing');
    if (named ? named.mode !== 'showing' : showing && player.readyState) {
      if (showing && trackName(showing)) player.setAttribute('subtitles', trackName(showing));
      else player.removeAttribute('subtitles');
      this.#observer.takeRecords();
    }
    this.#fetchWanted();
  }

  #fetchWanted() {
    this.#display.draw();
    for (const entry of this.#listed) {
      const isWanted = entry.element.track.mode !== 'disabled';
      if (isWanted && entry.state === 'unasked') this.#fetch(entry);
      else if (!isWanted && entry.state === 'failed') entry.state = 'unasked';
    }
  }

  /** @param {{url: string, element: HTMLTrackElement, state: string}} entry */
  async #fetch(entry) {
    const [{ track }, origin] = [entry.element, this.#player.currentOrigin];
    entry.state = 'asked';
    for (const cue of [...(track.cues ?? [])]) track.removeCue(cue);
    try {
      const answer = await fetch(linkTo(this.#player, entry.url));
      if (!answer.ok) throw new Error(answer.statusText);
      for (const cue of parseCues(await answer.text())) track.addCue(cue);
    } catch {
      entry.state = origin === this.#player.currentOrigin ? 'failed' : 'unasked';
      if (entry.state === 'failed' && track.mode === 'showing') this.#display.announce('These subtitles could not be loaded.', FAILURE_SHOWN_SECONDS);
    }
    this.#fetchWanted();
  }
}
