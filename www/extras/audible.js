/** @import { WeirPlayer } from '../element/player.js' */

/** @param {WeirPlayer} player */
export const isAudible = ({ muted, volume, audioTracks }) => !muted && volume > 0 && audioTracks.length > 0;
