// The library's folders, which are the parts of its ids.

/** @import { Listing } from './card.js' */

/** @typedef {{path: string, count: number, cover: Listing}} Folder `path` ends with a slash, and `cover` gives its poster. */

/**
 * What lies directly in a folder, in the order of `titles`. Live titles are in none.
 * @param {Listing[]} titles
 * @param {string} path Empty for the top, and else with a slash at its end.
 */
export function contentsOf(titles, path) {
  /** @type {Map<string, Folder>} */
  const folders = new Map();
  const own = [];
  for (const title of titles) {
    if (!title.id.startsWith(path) || (title.live && path)) continue;
    const below = title.live ? '' : title.id.slice(0, title.id.indexOf('/', path.length) + 1);
    if (!below) {
      own.push(title);
      continue;
    }
    const folder = folders.get(below) ?? { path: below, count: 0, cover: title };
    folders.set(below, folder);
    folder.count++;
    if (!folder.cover.renditions.length || folder.cover.state === 'failed') folder.cover = title;
  }
  return { folders: [...folders.values()], titles: own };
}

/**
 * The path of each folder from the top down to this one.
 * @param {string} path
 */
export const trailOf = (path) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));

/** @param {string} path */
export const folderName = (path) => path.split('/').at(-2) ?? '';
