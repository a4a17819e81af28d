// What a `<video>` has besides playing: tracks, subtitles, media keys, the wake lock and picture-in-picture. It loads
// after the first frame, with or without controls.

/** @import { WeirPlayer } from '../element/player.js' */
/** @import { Tracks } from '../element/tracks.js' */
/** @import { Listing } from './listing.js' */
import { attempt } from '../api/attempt.js';
import { CueDisplay } from './cues.js';
import { showFlaggedSubtitles } from './flagged-subtitles.js';
import { NO_LISTING, followListing } from './listing.js';
import { joinMediaSession } from './media-session.js';
import { Presentation } from './presentation.js';
import { keepPosition } from './resume.js';
import { TrackSelection } from './selection.js';
import { Subtitles } from './subtitles.js';
import { holdWakeLock } from './wake-lock.js';

/** Fires a `listing` event whenever `listing` changes. */
export class Extras extends EventTarget {
  /** @type {Listing} */
  listing = NO_LISTING;
  presentation;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   * @param {Tracks} tracks
   */
  constructor(player, root, tracks) {
    super();
    this.presentation = new Presentation(player, root);
    // Each feature is optional: an API that one lacks must not stop the others.
    attempt(() => holdWakeLock(player));
    const describe = attempt(() => joinMediaSession(player, () => this.listing));
    const selection = attempt(() => new TrackSelection(player, tracks));
    const subtitles = attempt(() => new Subtitles(player, tracks.holder, new CueDisplay(player, root)));
    const showFlagged = attempt(() => showFlaggedSubtitles(player));
    // Only the watch page has this attribute. A player on another site leaves that site's storage alone.
    if (player.hasAttribute('data-resume')) keepPosition(player, () => this.listing.id);
    followListing(player, (listing) => {
      this.listing = listing;
      describe?.();
      selection?.list(listing);
      attempt(() => subtitles?.list(listing));
      showFlagged?.(listing);
      this.dispatchEvent(new Event('listing'));
    });
  }
}
