// Finds a title and its origin from a link.

/** @import { Address, Transport } from './messages.js' */

/**
 * Reads `…/watch/ID` or `…/embed/ID`, with a start in seconds as `?t=` or `#t=`.
 * @param {string} src
 * @returns {(Address & {start: number}) | undefined}
 */
export function parseSource(src) {
  const [, origin, id, rest] = /^(https?:\/\/[^/]+)\/(?:watch|embed)\/([^?#]+)(.*)/.exec(src) ?? [];
  return id ? { origin, id, start: Number(/[?&#]t=(\d+(?:\.\d+)?)/.exec(rest)?.[1] ?? 0) } : undefined;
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
  const [host, ...hashes] = hint.description.split(';');
  return { host: host || null, hashes };
}
