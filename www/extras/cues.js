// The `<video>` that holds the text tracks never plays, so this runs them by the player's clock: it gives each its
// `activeCues` and events, and shows those that are showing.

/** @import { WeirPlayer } from '../element/player.js' */
import { addStyle } from '../element/styles.js';
import CUES_STYLE from './cues.css?text';
import { subtitleTracks } from './subtitle-tracks.js';

/** The player reports four times a second. A cue that starts or ends sooner than this gets its own timer. */
const NEAR_SECONDS = 1;
const MIN_TIMER_MS = 20;

/** @type {(a: unknown[], b: unknown[]) => boolean} */
const areSame = (a, b) => a.length === b.length && a.every((item, index) => item === b[index]);

export class CueDisplay {
  #player;
  #box = document.createElement('div');
  /** @type {WeakMap<TextTrack, TextTrackCue[]>} */
  #active = new WeakMap();
  /** @type {unknown[]} The cues and texts in the box. */
  #shown = [];
  #announcement = '';
  #timer = 0;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   */
  constructor(player, root) {
    this.#player = player;
    addStyle(root, CUES_STYLE);
    this.#box.part.add('subtitles');
    root.appendChild(Object.assign(document.createElement('div'), { className: 'cues' })).append(this.#box);
    for (const type of ['timeupdate', 'playing', 'emptied', 'stats']) player.addEventListener(type, () => this.draw());
    // A `<track>`'s `load` does not bubble.
    root.addEventListener('load', () => this.draw(), true);
  }

  /**
   * @param {string} text
   * @param {number} seconds
   */
  announce(text, seconds) {
    this.#announcement = text;
    if (text) setTimeout(() => this.announce('', 0), 1000 * seconds);
    this.draw();
  }

  draw() {
    const { currentTime: now, paused, playbackRate, readyState, textTracks } = this.#player;
    let next = Infinity;
    for (const track of textTracks) {
      const active = [];
      for (const cue of (readyState && track.cues) || []) {
        if (cue.endTime <= now) continue;
        next = Math.min(next, cue.startTime > now ? cue.startTime : cue.endTime);
        // Cues are sorted by start time.
        if (cue.startTime > now) break;
        active.push(cue);
      }
      this.#setActive(track, active);
    }
    this.#show();
    clearTimeout(this.#timer);
    if (!paused && next - now < NEAR_SECONDS) this.#timer = setTimeout(() => this.draw(), Math.max(MIN_TIMER_MS, (1000 * (next - now)) / playbackRate));
  }

  /**
   * @param {TextTrack} track
   * @param {TextTrackCue[]} cues
   */
  #setActive(track, cues) {
    const before = this.#active.get(track);
    if (before && areSame(before, cues)) return;
    this.#active.set(track, cues);
    const list = Object.assign([...cues], { getCueById: (/** @type {string} */ id) => cues.find((cue) => cue.id === id) ?? null });
    Object.defineProperty(track, 'activeCues', { get: () => (track.mode === 'disabled' ? null : list), configurable: true });
    for (const cue of before ?? []) if (!cues.includes(cue)) cue.dispatchEvent(new Event('exit'));
    for (const cue of cues) if (!before?.includes(cue)) cue.dispatchEvent(new Event('enter'));
    if (before || cues.length) track.dispatchEvent(new Event('cuechange'));
  }

  #show() {
    const showing = subtitleTracks(this.#player).filter(({ mode }) => mode === 'showing');
    const cues = /** @type {VTTCue[]} */ (showing.flatMap((track) => this.#active.get(track) ?? []));
    const shown = [this.#announcement, ...cues.map(({ text }) => text)];
    if (areSame(shown, this.#shown)) return;
    this.#shown = shown;
    this.#box.lang = showing[0]?.language ?? '';
    // The browser's WebVTT parser makes only text and a few inline elements, so a cue cannot run a script.
    const lines = [this.#announcement, ...cues.map((cue) => cue.getCueAsHTML())].filter(Boolean);
    this.#box.replaceChildren();
    if (lines.length) this.#box.appendChild(document.createElement('span')).append(...lines.flatMap((line) => ['\n', line]).slice(1));
  }
}
