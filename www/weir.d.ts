// The types of `<weir-player>`, for pages written in TypeScript. `docs/player.md` says what each member means.

import type { Rendition, Stats } from './element/messages.js';

export type { Rendition, Stats };

/** What `<weir-player>` shares with `<video>`. */
type LikeVideo = Pick<
  HTMLVideoElement,
  | 'autoplay' | 'buffered' | 'controls' | 'currentSrc' | 'currentTime' | 'defaultMuted' | 'duration' | 'ended' | 'load'
  | 'loop' | 'muted' | 'networkState' | 'pause' | 'paused' | 'play' | 'playbackRate' | 'poster' | 'readyState'
  | 'seekable' | 'seeking' | 'src' | 'videoHeight' | 'videoWidth' | 'volume'
>;

export interface WeirPlayerElement extends HTMLElement, LikeVideo {
  preload: string;
  latency: string;
  readonly error: { code: number; kind: string; message: string; fatal: boolean } | null;
  readonly currentOrigin: string;
  readonly live: boolean;
  readonly offline: boolean;
  readonly liveLatency: number | null;
  goLive(): Promise<void>;
  readonly renditions: Rendition[];
  readonly stats: Stats | null;
  readonly transport: { kind: string; reason: string } | null;
}

declare global {
  interface HTMLElementTagNameMap {
    'weir-player': WeirPlayerElement;
  }
}
