// Finds a title and its origin from a link.

/** @import { Address, Transport } from './messages.js' */
import { attempt } from '../api/attempt.js';
import { tokenOf, withToken } from '../api/token.js';

/**
 * Reads `…/watch/ID` or `…/embed/ID`, with a start in seconds as `?t=` or `#t=`, and perhaps a `token`.
 * `origin` is all that comes before, so it has a path if Weir stands below one.
 * @param {string} src
 * @returns {(Address & {start: number}) | undefined}
 */
export function parseSource(src) {
  const [, origin, id, rest] = /^(https?:\/\/[^/][^?#]*?)\/(?:watch|embed)\/([^?#]+)(.*)/.exec(src) ?? [];
  return id ? { origin, id, token: tokenOf(rest), start: Number(/[?&#]t=(\d+(?:\.\d+)?)/.exec(rest)?.[1] ?? 0) } : undefined;
}

/**
 * A path at the origin now in use, with the title's token.
 * @param {{currentOrigin: string, src: string}} player
 * @param {string} path
 */
export const linkTo = (player, path) => withToken(player.currentOrigin + path, parseSource(player.src)?.token ?? '');

/**
 * A poster that comes from the title's origin needs the title's token. Nothing else may see the token.
 * @param {string} poster
 * @param {string} src
 */
export function posterUrl(poster, src) {
  const { origin, token = '' } = parseSource(src) ?? {};
  return poster && attempt(() => new URL(poster, document.baseURI).href.startsWith(`${origin}/`)) ? withToken(poster, token) : poster;
}

/**
 * What `/api/transport` would say. The origin adds that to its pages and to `weir.js` as a `Server-Timing` header,
 * the one header that a script can read, so that they can stay fixed and compressed ahead of time.
 * @param {string} origin
 * @returns {Transport | undefined}
 */
export function knownTransport(origin) {
  const loads = ['navigation', 'resource'].flatMap((type) => performance.getEntriesByType(type));
  const hint = /** @type {PerformanceResourceTiming[]} */ (loads)
    .filter(({ name }) => name.startsWith(`${origin}/`))
    .flatMap(({ serverTiming }) => serverTiming ?? [])
    .findLast(({ name }) => name === 'transport');
  if (!hint) return undefined;
  const [host, ...parts] = hint.description.split(';');
  const port = Number(/;port=(\d+)/.exec(hint.description)?.[1]) || null;
  return { host: host || null, port, hashes: parts.filter((part) => /^\w+$/.test(part)) };
}
