// What the element tells of a title and its playback. Times are in seconds, and rates in bits or frames a second.

export interface Rendition {
  width: number;
  height: number;
  fps: number;
  bitrate: number;
}

/** The loops' signals. `docs/using/player.md` says what each means. */
export interface Stats {
  position: number;
  buffered: number;
  target: number;
  lowMark: number;
  highMark: number;
  jitter: number;
  rendition: number | null;
  encoding: number | null;
  codec: string | null;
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
  loops: Record<string, number | null>;
  events: { name: string; value: number }[];
}
