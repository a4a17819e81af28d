/** @type {Map<string, string>} By script text. There are two: the worker's and the worklet's. */
const scriptUrls = new Map();

/**
 * A blob URL for a script. Workers must be same-origin, and a blob URL is, wherever `weir.js` came from.
 * @param {string} text
 */
export function scriptUrl(text) {
  const url = scriptUrls.get(text) ?? URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  scriptUrls.set(text, url);
  return url;
}
