// What the `script` section of the wasm's file defines.

type Tell = (type: string, stats: object, details: object) => void;

/** The functions of `player-wasm`. */
declare const wasm_bindgen: {
  (options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  open(show: (frame: VideoFrame) => void, tell: Tell, start: number, lowLatency: boolean): void;
  attach(connection: object): void;
  reconnect(): number;
  play(): void;
  pause(): void;
  seek(seconds: number): void;
  set_speed(factor: number): void;
  set_latency_target(seconds: number): void;
  prefer(lowLatency: boolean, ...limits: number[]): void;
  set_speaker(port: MessagePort): void;
};

/** `player.js`. It takes over the first dial, and gives the function that takes orders. */
declare const startPlayer: (
  opening: import('../element/messages.js').Opening,
  dialler: import('./dial.js').Dialler,
  first: Promise<import('./dial.js').Connection | undefined>,
) => (order: import('../element/messages.js').Order) => void;
