// The seek bar, the time, and a live title's badge.

/** @import { WeirPlayer } from '../element/player.js' */
import { clockText } from './format.js';

/**
 * Where seeking can go: the whole title, or a live one's window.
 * @param {WeirPlayer} player
 */
export const seekableRange = ({ seekable }) => (seekable.length ? { start: seekable.start(0), end: seekable.end(0) } : { start: 0, end: 0 });

/**
 * A position as text: the time since the start of a stored title, or behind the edge of a live one.
 * @param {WeirPlayer} player
 * @param {number} seconds
 */
export const timeText = (player, seconds) => (player.live ? `−${clockText(Math.max(0, seekableRange(player).end - seconds))}` : clockText(seconds));

/** A drag that ends in this last share of a live title's bar means "back to live". */
const EDGE_SHARE = 0.01;

export class Timeline {
  #player;
  #seek;
  #time;
  #badge;
  #dragging = false;

  /**
   * @param {WeirPlayer} player
   * @param {HTMLInputElement} seek
   * @param {HTMLElement} time
   * @param {HTMLElement} badge Holds the state, then the latency.
   */
  constructor(player, seek, time, badge) {
    this.#player = player;
    this.#seek = seek;
    this.#time = time;
    this.#badge = badge;
    // While dragging, start a seek only when the previous one has shown its frame.
    seek.oninput = () => {
      this.#dragging = true;
      if (!player.seeking) this.#go();
    };
    seek.onchange = () => {
      this.#dragging = false;
      if (player.currentTime !== seek.valueAsNumber) this.#go();
    };
    seek.onpointerup = seek.onpointercancel = () => setTimeout(() => (this.#dragging = false));
    badge.onclick = () => player.goLive().catch(() => {});
  }

  #go() {
    const { min, max, valueAsNumber: seconds } = this.#seek;
    const isEdge = this.#player.live && +max - seconds <= EDGE_SHARE * (+max - +min);
    this.#player.currentTime = isEdge ? seekableRange(this.#player).end : seconds;
  }

  /** @param {number} trickPlaySpeed */
  draw(trickPlaySpeed) {
    const [player, seek] = [this.#player, this.#seek];
    const { buffered, live, offline, paused, stats } = player;
    const following = live && !offline && !paused && (stats?.live?.following ?? true);
    const { start, end } = seekableRange(player);
    seek.disabled = !end;
    // A live title's range keeps moving. Freeze it during a drag, or the thumb would slip from under the pointer.
    if (!this.#dragging) Object.assign(seek, { min: start, max: end || 1, valueAsNumber: end && (following ? end : player.currentTime) });
    const share = (/** @type {number} */ seconds) => `${(100 * (seconds - +seek.min)) / (+seek.max - +seek.min)}%`;
    seek.style.setProperty('--done', share(seek.valueAsNumber));
    seek.style.setProperty('--held', share(end && buffered.length && buffered.end(0)));

    const now = timeText(player, this.#dragging ? seek.valueAsNumber : player.currentTime);
    const text = !live ? `${now} / ${clockText(end)}` : end && (!following || this.#dragging) ? now : '';
    seek.ariaValueText = text.replace('/', 'of') || 'Live';
    this.#time.textContent = `${text}${trickPlaySpeed ? ` at ${trickPlaySpeed}×` : ''}`;
    this.#badge.hidden = !live;
    if (live) this.#drawBadge(following);
  }

  /** @param {boolean} following */
  #drawBadge(following) {
    const [{ offline, liveLatency }, badge] = [this.#player, this.#badge];
    const [state, latency] = badge.children;
    state.textContent = offline ? 'OFFLINE' : 'LIVE';
    latency.textContent = following && liveLatency !== null ? `${liveLatency.toFixed(liveLatency < 1 ? 2 : 1)} s` : '';
    badge.classList.toggle('following', following);
    badge.toggleAttribute('disabled', offline);
    badge.title = offline ? '' : following ? 'How far the picture is behind the feed' : 'Back to live';
  }
}
