// Stand-ins for the types of `<video>` that a script cannot construct.

/** `MediaError` codes by kind; any other kind is a network error. */
const ERROR_CODES = new Map([['decode', 3], ['unsupported', 4], ['unknown-title', 4], ['source', 4], ['version', 4], ['forbidden', 4]]);

/**
 * @param {string} kind
 * @param {string} message
 */
export const mediaError = (kind, message) => ({ code: ERROR_CODES.get(kind) ?? 2, kind, message, fatal: true });

/**
 * Empty ranges are left out.
 * @param {number[][]} spans Each a start and an end, in order.
 * @returns {TimeRanges}
 */
export function timeRanges(...spans) {
  const ranges = spans.filter(([start, end]) => end > start);
  const edge = (/** @type {number} */ side) => (/** @type {number} */ index) => {
    if (!ranges[index]) throw new DOMException('There is no such range.', 'IndexSizeError');
    return ranges[index][side];
  };
  return { length: ranges.length, start: edge(0), end: edge(1) };
}
