// Shows the slide that is due, beside the picture. One that has not come is never stood in for by another.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Slide } from './shelf.js' */
import { attempt } from '../api/attempt.js';
import { addStyle } from '../element/styles.js';
import { arrangement } from './layout.js';
import { Shelf } from './shelf.js';
import SLIDES_STYLE from './style.css?text';

const USUAL_SHAPE = 16 / 9;
/** Positions are rounded to the microsecond, so one this near a slide's time counts as at it. */
const SEEK_SLACK = 0.001;

export class Slides {
  #player;
  #box = document.createElement('div');
  #setLayout;
  /** @type {Slide[]} */
  #slides = [];
  /** @type {Shelf | undefined} While slides are shown. */
  #shelf;
  /** That of the first slide to come, so that the layout holds still. */
  #shape = 0;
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
    player.addEventListener('originchange', () => this.#shelf?.askAgain());
    // The layout may itself resize the element, which must not happen within the observer's call.
    attempt(() => new ResizeObserver(() => this.#shelf && requestAnimationFrame(() => this.#arrange())).observe(player));
  }

  get areShown() {
    return !!this.#shelf;
  }

  /**
   * Also to be called when the attributes change.
   * @param {Slide[]} slides
   */
  load(slides) {
    const mode = this.#player.getAttribute('slides');
    const isShown = slides.length > 0 && mode !== 'off' && (mode !== null || this.#player.controls);
    if (!isShown || JSON.stringify(slides) !== JSON.stringify(this.#slides)) {
      this.#shelf?.close();
      [this.#shelf, this.#slides, this.#shape] = [undefined, slides, 0];
      this.#box.replaceChildren();
    }
    if (isShown) this.#shelf ??= new Shelf(this.#player, this.#slides, () => this.#draw());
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
    this.#setLayout(this.#shelf ? SLIDES_STYLE + arrangement(player, this.#shape || USUAL_SHAPE, width / height, isSmall) : '');
  }

  #draw() {
    clearTimeout(this.#timer);
    if (!this.#shelf) return;
    const index = this.#due();
    this.#shelf.centre(index);
    this.#show(this.#shelf, index);

    // Reports come only four times a second.
    const { currentTime, playbackRate, paused, seeking } = this.#player;
    const wait = (this.#slides[index + 1]?.time - currentTime) / playbackRate;
    if (paused || seeking || !(wait < 1)) return;
    this.#shelf.copy(index + 1)?.image?.decode().catch(() => {});
    this.#timer = setTimeout(() => this.#draw(), Math.max(10, 1000 * wait));
  }

  /**
   * @param {Shelf} shelf
   * @param {number} index
   */
  #show(shelf, index) {
    const { image, failed, received = 0, total = 1 } = shelf.copy(index) ?? {};
    const name = `Slide ${index + 1} of ${this.#slides.length}`;
    if (!image?.naturalWidth) {
      const progress = failed ? 'could not be loaded.' : `is loading: ${Math.floor((100 * received) / total)}%`;
      this.#box.textContent = index < 0 ? '' : `${name} ${progress}`;
    } else if (!image.parentNode) {
      image.alt = [name, this.#slides[index].label].filter(Boolean).join(': ');
      this.#box.replaceChildren(image);
      this.#shape ||= Math.max(1, image.naturalWidth / image.naturalHeight);
      this.#arrange();
    }
  }
}
