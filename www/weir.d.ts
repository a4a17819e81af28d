// The types of `<weir-player>`, for pages written in TypeScript. `docs/using/player.md` says what each member means.

import type { Rendition, Stats } from './figures.js';

export type { Rendition, Stats };

/** What `<weir-player>` shares with `<video>`. */
type LikeVideo = Pick<
  HTMLVideoElement,
  | 'addTextTrack' | 'autoplay' | 'buffered' | 'controls' | 'currentSrc' | 'currentTime' | 'defaultMuted' | 'duration'
  | 'ended' | 'load' | 'loop' | 'muted' | 'networkState' | 'pause' | 'paused' | 'play' | 'playbackRate' | 'played'
  | 'poster' | 'readyState' | 'requestPictureInPicture' | 'seekable' | 'seeking' | 'src' | 'textTracks' | 'videoHeight'
  | 'videoWidth' | 'volume'
>;

export interface AudioTrack {
  readonly id: string;
  readonly kind: string;
  readonly label: string;
  readonly language: string;
  enabled: boolean;
}

export interface VideoRendition {
  readonly id: string;
  readonly width: number;
  readonly height: number;
  readonly bitrate: number;
  readonly frameRate: number;
}

export interface MediaList<Item> extends EventTarget, Iterable<Item> {
  readonly [index: number]: Item;
  readonly length: number;
  getTrackById(id: string): Item | null;
}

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
  readonly audioTracks: MediaList<AudioTrack>;
  readonly videoRenditions: MediaList<VideoRendition> & { selectedIndex: number };
  readonly stats: Stats | null;
  readonly transport: { kind: string; reason: string } | null;
}

/** The element's class. It is `undefined` on a server. */
export const WeirPlayer: (new () => WeirPlayerElement) | undefined;

declare global {
  interface HTMLElementTagNameMap {
    'weir-player': WeirPlayerElement;
  }
}
