/**
 * The token in a link's query or fragment, or an empty string. A JWT needs no escaping.
 * @param {string} link
 */
export const tokenOf = (link) => /[?&#]token=([\w.-]+)/.exec(link)?.[1] ?? '';

/**
 * @param {string} url
 * @param {string} token
 */
export const withToken = (url, token) => (token && !tokenOf(url) ? `${url}${url.includes('?') ? '&' : '?'}token=${token}` : url);
