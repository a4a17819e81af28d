// Stand-ins for the types of `<video>` that a script cannot construct.

/** `MediaError` codes by kind; any other kind is a network error. */
const ERROR_CODES = new Map([['decode', 3], ['unsupported', 4], ['unknown-title', 4], ['source', 4], ['version', 4], ['forbidden', 4]]);

/**
 * @param {string} kind
 * @param {string} message
 */
export const mediaError = (kind, message) => ({ code: ERROR_CODES.get(kind) ?? 2, kind, message, fatal: true });

/**
 * One range, or none if it would be empty.
 * @param {number} start
 * @param {number} end
 * @returns {TimeRanges}
 */
export function timeRanges(start, end) {
  const length = end > start ? 1 : 0;
  const edge = (/** @type {number} */ value) => (/** @type {number} */ index) => {
    if (index !== 0 || !length) throw new DOMException('There is no such range.', 'IndexSizeError');
    return value;
  };
  return { length, start: edge(start), end: edge(end) };
}
