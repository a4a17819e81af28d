// Fills `audioTracks` and `videoRenditions`. Choosing from either sets the attributes that do the work.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { MediaList, Tracks } from '../element/tracks.js' */
/** @import { Listing } from './listing.js' */

const SIZE_ATTRIBUTES = ['min-lines', 'max-lines'];

/** @param {{width: number, height: number}} size */
const heightOf = ({ width, height }) => Math.min(width, height);

/** @type {<Item extends {id: string}>(list: MediaList<Item>, items: Item[]) => void} */
function relist(list, items) {
  if (JSON.stringify([...list]) !== JSON.stringify(items)) list.replace(items);
}

export class TrackSelection {
  #player;
  #tracks;

  /**
   * @param {WeirPlayer} player
   * @param {Tracks} tracks
   */
  constructor(player, tracks) {
    this.#player = player;
    this.#tracks = tracks;
    const { audio, renditions } = tracks;
    const early = renditions.selectedIndex;
    Object.defineProperty(renditions, 'selectedIndex', { get: () => this.#fixedRendition(), set: this.#fixRendition.bind(this) });
    if (early >= 0) this.#fixRendition(early);
    new MutationObserver(() => audio.announce('change')).observe(player, { attributeFilter: ['audio-track'] });
    new MutationObserver(() => renditions.announce('change')).observe(player, { attributeFilter: SIZE_ATTRIBUTES });
  }

  /** @param {Listing} listing */
  list(listing) {
    const player = this.#player;
    const offered = listing.audio_tracks;
    relist(this.#tracks.audio, offered.map(({ label, language }, index) => ({
      id: String(index),
      kind: index ? 'alternative' : 'main',
      label,
      language,
      get enabled() { return offered.length === 1 || index === Number(player.getAttribute('audio-track')); },
      // One track always plays, so only enabling another disables it.
      set enabled(on) { if (on) player.setAttribute('audio-track', String(index)); },
    })));
    // With native HLS the browser chooses the rendition, so none is offered.
    const renditions = player.transport?.kind === 'native-hls' ? [] : player.renditions;
    relist(this.#tracks.renditions, renditions.map(({ width, height, bitrate, fps }, index) => ({ id: String(index), width, height, bitrate, frameRate: fps })));
  }

  #fixedRendition() {
    return this.#player.renditions.findIndex((size) => SIZE_ATTRIBUTES.every((name) => Number(this.#player.getAttribute(name)) === heightOf(size)));
  }

  /** @param {number} index One that is out of range, such as -1, means automatic. */
  #fixRendition(index) {
    const size = this.#player.renditions[index];
    if (!size && this.#fixedRendition() < 0) return;
    for (const name of SIZE_ATTRIBUTES) {
      if (size) this.#player.setAttribute(name, String(heightOf(size)));
      else this.#player.removeAttribute(name);
    }
  }
}
