// What the `script` section of the wasm's file defines.

type OnReport = (type: string, stats: object, details: object) => void;

/** The functions of `player-wasm`. */
declare const wasm_bindgen: {
  (options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  open(show: (frame: VideoFrame) => void, report: OnReport, start: number, lowLatency: boolean, seed: number): void;
  handle_connected(connection: object, isWebSocket: boolean): void;
  handle_closed(): void;
  handle_late_webtransport(): void;
  handle_peer(found: boolean): void;
  handle_origin(answered: boolean): void;
  handle_title(status: number): void;
  redial(): void;
  play(): void;
  pause(): void;
  seek(seconds: number): void;
  set_speed(factor: number): void;
  accept_alternates(bits: number): void;
  set_saves_data(savesData: boolean): void;
  set_muted(isMuted: boolean): void;
  set_latency_target(seconds: number): void;
  prefer(lowLatency: boolean, ...limits: number[]): void;
  set_audio_output(port: MessagePort): void;
};

/** `player.js`. It takes over the first dial, and gives the function that takes commands. */
declare const startPlayer: (
  opening: import('../element/messages.js').OpenMessage,
  dialler: import('./dial.js').Dialler,
  first: Promise<import('./dial.js').Connection | undefined>,
) => (command: import('../element/messages.js').Command) => void;
