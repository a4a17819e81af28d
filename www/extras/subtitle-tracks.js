// The text tracks that a viewer can choose among, and the names that the `subtitles` attribute knows them by.

/** @param {{textTracks: TextTrackList}} player */
export const subtitleTracks = (player) => [...player.textTracks].filter(({ kind }) => kind === 'subtitles' || kind === 'captions');

/** @param {TextTrack} track */
export const trackName = ({ label, language }) => label || language;

/** @param {HTMLElement & {textTracks: TextTrackList}} player */
export function namedSubtitles(player) {
  const [name, tracks] = [player.getAttribute('subtitles'), subtitleTracks(player)];
  return name ? tracks.find(({ label }) => label === name) ?? tracks.find(({ language }) => language === name) : undefined;
}
