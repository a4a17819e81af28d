// What the element and its worker tell one another. Times are in seconds, and rates in bits or frames a second.

import type { Rendition, Stats } from '../figures.js';

export type { Rendition, Stats };

export interface Title {
  duration: number;
  renditions: Rendition[];
  audio: boolean;
  live: boolean;
}

export interface Encoding extends Rendition {
  codec: string;
  fullRange: boolean;
}

/** `opened`, as the wasm reports it to the worker. */
export interface Opened {
  type: 'opened';
  title: Omit<Title, 'renditions'> & { renditions: Encoding[] };
  alternates: Encoding[];
  stats: Stats;
}

export interface Preferences {
  lowLatency: boolean;
  maxFrameRate: number;
  maxHeight: number;
  minHeight: number;
  scaleDown: number;
  scaleUp: number;
  buffer: number;
  savesData: boolean;
  latencyTarget: number;
  audioTrack: number;
}

/** How to reach an origin over QUIC: the answer of `/api/transport`. */
export interface Transport {
  hashes: string[];
  host: string | null;
  port: number | null;
  peers?: string[];
}

/** A title's origin, and its id as a URL holds it. */
export interface Address {
  origin: string;
  id: string;
  /** Empty if there is none. */
  token: string;
  /** Identifies the viewer to `weir serve --demo`, which shapes each viewer's link. */
  viewer?: string;
}

/** The transport in use. `reason` says why that is not WebTransport. */
export interface ActiveTransport {
  kind: 'webtransport' | 'websocket' | 'hls' | 'native-hls';
  reason: string;
}

export interface OpenMessage {
  type: 'open';
  address: Address;
  transport: Transport | undefined;
  /** Where to write frames. Without it they are sent to the page. */
  track: WritableStream | undefined;
  /** Why WebTransport is not to be tried, or an empty string. */
  quicFault: string;
  start: number;
  preferences: Preferences;
}

export type Command =
  | { type: 'play' | 'pause' | 'taken' | 'redraw' }
  | { type: 'seek'; to: number }
  | { type: 'speed'; speed: number }
  | { type: 'muted'; isMuted: boolean }
  | { type: 'prefer'; preferences: Preferences }
  | { type: 'audio-output'; port: MessagePort };

export type ToWorker = OpenMessage | Command | { type: 'wasm'; module: WebAssembly.Module } | { type: 'close' };

/** A message over the video while there is nothing to play. An empty text hides it. */
export interface Notice {
  type: 'notice';
  text: string;
  about?: 'connection' | 'queue' | 'offline' | 'preparing';
  progress?: number;
}

/** What the engine's Reconnector asks of the worker. `start` is in microseconds; `mode` and `failure` are enums' indices. */
export type ReconnectorOutput =
  | { type: 'dial'; start: number; mode: number; reuse: boolean }
  | { type: 'find-peer'; refresh: boolean }
  | { type: 'probe-origin'; timeout: number }
  | { type: 'fetch-title' | 'switch-to-peer' | 'reconnecting' | 'offline' }
  | { type: 'gave-up'; failure: number };

/** The worker handles `connected`, `queued` and `undecodable` itself, so the page never sees them. */
export type Report = { stats?: Stats } & (
  | { type: 'tick' | 'ready' | 'playing' | 'waiting' | 'ended' | 'connected' }
  | Notice
  | { type: 'undecodable'; cause: unknown }
  | { type: 'transport'; transport: ActiveTransport; origin: string }
  | { type: 'opened'; title: Title }
  | { type: 'resize'; width: number; height: number }
  | { type: 'queued'; place: number }
  | { type: 'failed'; kind: string; message: string }
);

/** `seeks` counts the seeks that the worker has handled. `still` says that a frame was written while paused. */
export type ToPage = (Report & { seeks: number }) | { type: 'frame'; frame: VideoFrame } | { type: 'still' };
