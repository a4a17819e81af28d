// A title's chapters: marks on the seek bar, and the one that a time lies in.

/** @import { Chapter } from '../extras/listing.js' */

/**
 * Its title, or else its number; empty before the first.
 * @param {Chapter[]} chapters
 * @param {number} seconds
 */
export function chapterAt(chapters, seconds) {
  const index = chapters.findLastIndex(({ start }) => start <= seconds);
  return index < 0 ? '' : chapters[index].title || `Chapter ${index + 1}`;
}

/**
 * @param {HTMLElement} marks Lies over the seek bar.
 * @param {Chapter[]} chapters
 * @param {number} duration
 */
export function markChapters(marks, chapters, duration) {
  marks.replaceChildren(...chapters.filter(({ start }) => start > 0).map(({ start }) => {
    const mark = document.createElement('i');
    mark.style.left = `${(100 * start) / duration}%`;
    return mark;
  }));
}
