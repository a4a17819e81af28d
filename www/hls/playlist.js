// Parses the playlists that Weir's origin writes. It is not a general HLS parser.

/**
 * @typedef {{url: string, bitrate: number, height: number, type: string}} Variant `height` is the short side, or 0 for audio alone.
 * @typedef {{init: string, start: number, segments: {url: string, end: number}[], grows: boolean}} Playlist
 */

/**
 * @param {string} text
 * @param {string} url The playlist's own, against which its links are resolved.
 * @returns {Variant[]} The smallest first. Tags that end in CRLF are left out: AV1's, and the one that tells other players where to start.
 */
export function parseMasterPlaylist(text, url) {
  return [...text.matchAll(/^#EXT-X-STREAM-INF:(.*)\n(.*)/gm)].map(([, attributes, name]) => {
    const [, width = 0, height = 0] = /RESOLUTION=(\d+)x(\d+)/.exec(attributes) ?? [];
    return {
      url: new URL(name, url).href,
      bitrate: Number(/AVERAGE-BANDWIDTH=(\d+)/.exec(attributes)?.[1]),
      height: Math.min(+width, +height),
      type: `${width ? 'video' : 'audio'}/mp4; codecs=${/CODECS=("[^"]*")/.exec(attributes)?.[1]}`,
    };
  });
}

/**
 * @param {string} text
 * @param {string} url The playlist's own, against which its links are resolved.
 * @returns {Playlist}
 */
export function parseMediaPlaylist(text, url) {
  // A live playlist's segments are numbered from the feed's start, and are all as long as its first.
  const start = Number(/^#EXT-X-MEDIA-SEQUENCE:(\d+)/m.exec(text)?.[1] ?? 0) * Number(/^#EXTINF:([\d.]+)/m.exec(text)?.[1]);
  let end = start;
  const segments = [...text.matchAll(/^#EXTINF:([\d.]+).*\n(.*)/gm)].map(([, seconds, name]) => ({
    url: new URL(name, url).href,
    end: (end += Number(seconds)),
  }));
  const init = new URL(/^#EXT-X-MAP:URI="(.*)"/m.exec(text)?.[1] ?? '', url).href;
  return { init, start, segments, grows: !text.includes('#EXT-X-ENDLIST') };
}
