// Shows the slide that is due, beside the video. If it has yet to load, its progress is shown, and never another slide.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Slide } from './cache.js' */
import { attempt } from '../api/attempt.js';
import { addStyle } from '../element/styles.js';
import { arrangement } from './layout.js';
import { SlideCache } from './cache.js';
import SLIDES_STYLE from './style.css?text';

const DEFAULT_ASPECT = 16 / 9;
/** Positions are rounded to the microsecond, so one this near a slide's time counts as at it. */
const SEEK_SLACK = 0.001;

export class Slides {
  #player;
  #box = document.createElement('div');
  #setLayout;
  /** @type {Slide[]} */
  #slides = [];
  /** @type {SlideCache | undefined} While slides are shown. */
  #cache;
  /** The aspect ratio of the first slide to load, so that the layout holds still. */
  #aspect = 0;
  #timer = 0;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   */
  constructor(player, root) {
    this.#player = player;
    this.#box.part.add('slide');
    this.#box.hidden = true;
    root.querySelector('[part=poster]')?.before(this.#box);
    this.#setLayout = addStyle(root);
    for (const type of ['timeupdate', 'playing', 'seeking', 'ratechange']) player.addEventListener(type, () => this.#draw());
    player.addEventListener('originchange', () => this.#cache?.retry());
    // Deferred, since the layout may resize the element, and doing so inside the observer's callback is an error.
    attempt(() => new ResizeObserver(() => this.#cache && requestAnimationFrame(() => this.#arrange())).observe(player));
  }

  get areShown() {
    return !!this.#cache;
  }

  /**
   * Also to be called when the attributes change.
   * @param {Slide[]} slides
   */
  load(slides) {
    const mode = this.#player.getAttribute('slides');
    const isShown = slides.length > 0 && mode !== 'off' && (mode !== null || this.#player.controls);
    if (!isShown || JSON.stringify(slides) !== JSON.stringify(this.#slides)) {
      this.#cache?.close();
      [this.#cache, this.#slides, this.#aspect] = [undefined, slides, 0];
      this.#box.replaceChildren();
    }
    if (isShown) this.#cache ??= new SlideCache(this.#player, this.#slides, () => this.#draw());
    this.#box.hidden = !isShown;
    this.#arrange();
    this.#draw();
  }

  /**
   * Seeks to the next slide or the one before, if there is one.
   * @param {1 | -1} direction
   */
  step(direction) {
    const slide = this.#slides[this.#due() + direction];
    if (slide) this.#player.currentTime = slide.time;
  }

  #due() {
    const now = this.#player.currentTime + SEEK_SLACK;
    return this.#slides.findLastIndex(({ time }) => time <= now);
  }

  #arrange() {
    const player = this.#player;
    const { width = 0, height = 1 } = player.renditions.at(-1) ?? {};
    const isSmall = player.getAttribute('slides') === 'small';
    this.#setLayout(this.#cache ? SLIDES_STYLE + arrangement(player, this.#aspect || DEFAULT_ASPECT, width / height, isSmall) : '');
  }

  #draw() {
    clearTimeout(this.#timer);
    if (!this.#cache) return;
    const index = this.#due();
    this.#cache.centre(index);
    this.#show(this.#cache, index);

    // `timeupdate` comes only four times a second, so a slide that is nearly due gets its own timer.
    const { currentTime, playbackRate, paused, seeking } = this.#player;
    const wait = (this.#slides[index + 1]?.time - currentTime) / playbackRate;
    if (paused || seeking || !(wait < 1)) return;
    this.#cache.entry(index + 1)?.image?.decode().catch(() => {});
    this.#timer = setTimeout(() => this.#draw(), Math.max(10, 1000 * wait));
  }

  /**
   * @param {SlideCache} cache
   * @param {number} index
   */
  #show(cache, index) {
    const { image, failed, received = 0, total = 1 } = cache.entry(index) ?? {};
    const name = `Slide ${index + 1} of ${this.#slides.length}`;
    if (!image?.naturalWidth) {
      const progress = failed ? 'could not be loaded.' : `is loading: ${Math.floor((100 * received) / total)}%`;
      this.#box.textContent = index < 0 ? '' : `${name} ${progress}`;
    } else if (!image.parentNode) {
      image.alt = [name, this.#slides[index].label].filter(Boolean).join(': ');
      this.#box.replaceChildren(image);
      this.#aspect ||= Math.max(1, image.naturalWidth / image.naturalHeight);
      this.#arrange();
    }
  }
}
