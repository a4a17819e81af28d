// The settings menu. Each choice is an attribute of the player, so a page can set or keep any of them.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from '../extras/listing.js' */
import { namedSubtitles, subtitleTracks, trackName } from '../extras/subtitle-tracks.js';

/**
 * @typedef {Record<string, string | null>} Attributes `null` removes one.
 * @typedef {[label: string, attributes: Attributes][]} Choices The first is the default.
 */

export const SETTING_ATTRIBUTES = [
  'subtitles', 'audio-track', 'min-lines', 'max-lines', 'max-frame-rate', 'scale-down', 'scale-up', 'latency',
  'target-latency', 'slides',
];

/** @type {(player: WeirPlayer, listing: Listing) => [string, Choices][]} */
function menuOf(player, { audio_tracks: audioTracks, slides }) {
  const subtitles = subtitleTracks(player).map(trackName).filter(Boolean);
  const heights = player.renditions.map(({ width, height }) => `${Math.min(width, height)}`).reverse();
  const rates = ['30', '15', '5'].filter((rate) => Number(rate) < (player.renditions[0]?.fps ?? 0));
  const fixed = (/** @type {string | null} */ size) => ({ 'min-lines': size, 'max-lines': size });
  const marks = (/** @type {(string | null)[]} */ ...[down, up]) => ({ 'scale-down': down, 'scale-up': up });
  /** @type {<Item>(first: Choices[number], items: Item[], choice: (item: Item, index: number) => Choices[number]) => Choices} */
  const after = (first, items, choice) => [first, ...items.map(choice)];
  const targets = after(['Least', { 'target-latency': null }], ['0.4', '1', '3'], (seconds) => [`${seconds} s`, { 'target-latency': seconds }]);
  /** @type {[string, Choices][]} */
  const always = [
    ['Quality', after(['Auto', fixed(null)], heights, (size) => [`${size}p`, fixed(size)])],
    ['Subtitles', after(['Off', { subtitles: null }], subtitles, (name) => [name, { subtitles: name }])],
    ['Slides', slides.length ? [['Large', { slides: '' }], ['Small', { slides: 'small' }], ['Off', { slides: 'off' }]] : []],
    ['Audio', audioTracks.map(({ label }, index) => [label, { 'audio-track': index ? `${index}` : null }])],
  ];
  /** @type {[string, Choices][]} These need the engine: HLS has no feedback loops. */
  const withLoops = [
    ['Frame rate', after(['Full', { 'max-frame-rate': null }], rates, (rate) => [`${rate} fps`, { 'max-frame-rate': rate }])],
    ['Prefer', heights.length ? [['Balance', marks(null, null)], ['Smoothness', marks('0.8', null)], ['Sharpness', marks('0.25', '0.5')]] : []],
    ['Latency', player.live ? targets : [['Normal', { latency: null }], ['Low', { latency: 'low' }]]],
  ];
  return [...always, ...(player.transport?.kind.endsWith('hls') ? [] : withLoops)].filter(([, choices]) => choices.length > 1);
}

export class Settings {
  #player;
  #panel;
  #button;
  /** @type {[HTMLSelectElement, Choices][]} */
  #selects = [];

  /**
   * @param {WeirPlayer} player
   * @param {HTMLElement} panel
   * @param {HTMLElement} button
   */
  constructor(player, panel, button) {
    this.#player = player;
    this.#panel = panel;
    this.#button = button;
    button.onclick = () => this.toggle(panel.hidden);
    panel.onkeydown = (event) => {
      // The menu's own keys must not also play or seek.
      event.stopPropagation();
      if (event.key !== 'Escape') return;
      this.toggle(false);
      button.focus();
    };
  }

  /** @param {boolean} open */
  toggle(open) {
    this.#panel.hidden = !open;
    this.#button.ariaExpanded = String(open);
    if (open) this.#selects[0]?.[0].focus();
  }

  /** @param {Listing} listing */
  build(listing) {
    this.#panel.replaceChildren();
    this.#selects = menuOf(this.#player, listing).map(([name, choices]) => {
      const select = Object.assign(document.createElement('select'), { name });
      select.append(...choices.map(([label]) => new Option(label)));
      select.onchange = () => {
        for (const [attribute, value] of Object.entries(choices[select.selectedIndex][1])) {
          if (value === null) this.#player.removeAttribute(attribute);
          else this.#player.setAttribute(attribute, value);
        }
      };
      this.#panel.appendChild(document.createElement('label')).append(name, select);
      return [select, choices];
    });
    this.follow();
  }

  /** Selects in each menu the choice that matches the player's attributes. */
  follow() {
    const subtitles = namedSubtitles(this.#player);
    /** @param {string} name */
    const value = (name) => (name === 'subtitles' ? subtitles && trackName(subtitles) : this.#player.getAttribute(name)) ?? null;
    for (const [select, choices] of this.#selects) {
      const chosen = choices.findIndex(([, attributes]) => Object.entries(attributes).every(([name, wanted]) => value(name) === wanted));
      select.selectedIndex = Math.max(0, chosen);
    }
  }
}
