/** @type {Map<string, string>} Holds the worker and the worklet. */
const scriptUrls = new Map();

/**
 * A URL for a script's text. A page may start a worker only from its own site, and this counts as that.
 * @param {string} text
 */
export function scriptUrl(text) {
  const url = scriptUrls.get(text) ?? URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  scriptUrls.set(text, url);
  return url;
}
