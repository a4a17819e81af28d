// The time, chapter and thumbnail above the seek bar, where the pointer is.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from '../extras/listing.js' */
import { linkTo } from '../element/address.js';
import { chapterAt } from './chapters.js';
import { seekableRange, timeText } from './timeline.js';

/**
 * @param {WeirPlayer} player
 * @param {HTMLElement} seek
 * @param {HTMLElement} preview Holds the thumbnail, the time and the chapter.
 * @param {() => Listing} listing
 */
export function addPreview(player, seek, preview, listing) {
  const [thumbnail, time, chapter] = /** @type {HTMLElement[]} */ ([...preview.children]);
  seek.addEventListener('pointermove', ({ clientX }) => {
    const { left, width } = seek.getBoundingClientRect();
    const offset = Math.max(0, Math.min(clientX - left, width));
    const { start, end } = seekableRange(player);
    const seconds = start + (offset / width) * (end - start);
    const { chapters, thumbnails } = listing();
    time.textContent = timeText(player, seconds);
    chapter.textContent = chapterAt(chapters, seconds);
    thumbnail.hidden = !thumbnails;
    if (thumbnails) {
      const { url, interval, columns, count, width: across, height: down } = thumbnails;
      const tile = Math.min(count - 1, Math.floor(seconds / interval));
      Object.assign(thumbnail.style, {
        width: `${across}px`,
        height: `${down}px`,
        background: `url(${JSON.stringify(linkTo(player, url))}) -${(tile % columns) * across}px -${Math.floor(tile / columns) * down}px`,
      });
    }
    preview.hidden = !end;
    const half = preview.offsetWidth / 2;
    preview.style.left = `${seek.offsetLeft + Math.max(half, Math.min(offset, width - half))}px`;
  });
  seek.addEventListener('pointerleave', () => (preview.hidden = true));
}
