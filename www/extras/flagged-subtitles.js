// Shows the subtitles that a title flags as default or forced, until the viewer or the page chooses otherwise.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Listing } from './listing.js' */
import { subtitleTracks } from './subtitle-tracks.js';

/**
 * The default track; or else a forced one that those who understand the audio can read.
 * @param {Pick<Listing, 'subtitles' | 'audio_tracks'>} listing
 * @param {number} audioTrack
 */
export function flaggedTrack({ subtitles, audio_tracks: audioTracks }, audioTrack) {
  const primary = (/** @type {{language: string} | undefined} */ track) => track?.language.split('-')[0];
  const spoken = primary(audioTracks[audioTrack]);
  const forced = subtitles.filter((track) => track.forced);
  const flagged = subtitles.find((track) => track.default);
  const matching = forced.find((track) => primary(track) === spoken);
  return flagged && !flagged.forced ? flagged : matching ?? flagged ?? forced.find((track) => !spoken || !track.language);
}

/**
 * Gives the function to call with each listing, once its tracks are listed.
 * @param {WeirPlayer} player
 */
export function showFlaggedSubtitles(player) {
  /** @type {Listing | undefined} */
  let listed;
  /** @type {string | null} What this has set `subtitles` to. Any other value is somebody's choice. */
  let chosen = null;
  /** @type {string | undefined} The title for which somebody has turned those off. */
  let declined;
  const choose = () => {
    const current = player.getAttribute('subtitles');
    if (!listed) return;
    if (current !== chosen) [chosen, declined] = [null, listed.id];
    const showsOwn = chosen === null && subtitleTracks(player).some(({ mode }) => mode === 'showing');
    if (current !== chosen || declined === listed.id || showsOwn) return;
    chosen = flaggedTrack(listed, Number(player.getAttribute('audio-track')))?.label ?? null;
    if (chosen === null) player.removeAttribute('subtitles');
    else if (chosen !== current) player.setAttribute('subtitles', chosen);
  };
  new MutationObserver(choose).observe(player, { attributeFilter: ['audio-track', 'subtitles'] });
  return (/** @type {Listing} */ listing) => {
    listed = listing;
    choose();
  };
}
