// What the element and its worker tell one another. Times are in seconds, and rates in bits or frames a second.

export interface Rendition {
  width: number;
  height: number;
  fps: number;
  bitrate: number;
}

export interface Title {
  duration: number;
  renditions: Rendition[];
  audio: boolean;
  live: boolean;
}

/** The loops' signals. `docs/player.md` says what each means. */
export interface Stats {
  position: number;
  buffered: number;
  target: number;
  lowMark: number;
  highMark: number;
  jitter: number;
  rendition: number | null;
  wanted: { frameRate: number; rendition: number; delivery: number | null };
  steer: { rate: number; phase: number };
  packetRate: number | null;
  displayRate: number;
  delivery: number;
  framesShown: number;
  framesDropped: number;
  packetsReceived: number;
  packetsLost: number;
  packetsRecovered: number;
  malformed: number;
  stalls: number;
  pathChanges: number;
  live: { start: number; edge: number; latency: number; target: number; following: boolean } | null;
  origin: {
    state: string;
    window: number;
    rate: number;
    rtt: number;
    redundancy: number;
    frugal: boolean;
    framesSent: number;
  };
}

export interface Preferences {
  lowLatency: boolean;
  maxFrameRate: number;
  maxLines: number;
  minLines: number;
  scaleDown: number;
  scaleUp: number;
  buffer: number;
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
  /** Names the viewer to `weir serve --demo`. */
  viewer?: string;
}

/** How the media comes, and why not by WebTransport. */
export interface Way {
  kind: 'webtransport' | 'websocket' | 'hls' | 'native-hls';
  reason: string;
}

export interface Opening {
  type: 'open';
  address: Address;
  transport: Transport | undefined;
  surface: WritableStream;
  start: number;
  preferences: Preferences;
}

export type Order =
  | { type: 'play' | 'pause' }
  | { type: 'seek'; to: number }
  | { type: 'speed'; speed: number }
  | { type: 'prefer'; preferences: Preferences }
  | { type: 'speaker'; port: MessagePort };

export type ToWorker = Opening | Order | { type: 'wasm'; module: WebAssembly.Module } | { type: 'close' };

/** What the viewer is told while there is nothing to play. An empty text ends it. */
export interface Notice {
  type: 'notice';
  text: string;
  about?: 'connection' | 'line' | 'offline' | 'preparing';
  progress?: number;
}

/** `connected`, `queued` and `undecodable` go no further than from the wasm to the worker. */
export type Report = { stats?: Stats } & (
  | { type: 'tick' | 'ready' | 'playing' | 'waiting' | 'ended' | 'connected' }
  | Notice
  | { type: 'undecodable'; cause: unknown }
  | { type: 'transport'; transport: Way; origin: string }
  | { type: 'opened'; title: Title }
  | { type: 'resize'; width: number; height: number }
  | { type: 'queued'; place: number }
  | { type: 'failed'; kind: string; message: string }
);
