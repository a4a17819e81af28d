// The text tracks that a viewer can choose among, and the names that the `subtitles` attribute knows them by.

/** @param {{textTracks: TextTrackList}} player */
export const subtitleTracks = (player) => [...player.textTracks].filter(({ kind }) => kind === 'subtitles' || kind === 'captions');

/** @param {TextTrack} track */
export const trackName = ({ label, language }) => label || language;

/** @param {HTMLElement & {textTracks: TextTrackList}} player */
export function namedSubtitles(player) {
  const [name, tracks] = [player.getAttribute('subtitles'), subtitleTracks(player)];
  if (!name) return undefined;
  // A track's own title follows its language in the label, and names it too.
  const isTitled = (/** @type {TextTrack} */ { label }) => label.endsWith(` (${name})`);
  const spoken = tracks.filter(({ language }) => language === name);
  // Whoever asks for a language wants all of its dialogue.
  return tracks.find(({ label }) => label === name) ?? spoken.find(({ label }) => !/\bforced\b/i.test(label)) ?? spoken[0] ?? tracks.find(isTitled);
}
