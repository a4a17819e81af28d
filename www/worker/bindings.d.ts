type Tell = (type: string, stats: object, details: object) => void;

/** The functions of `player-wasm`, defined by the script in the wasm's `bindings` section. */
declare const wasm_bindgen: {
  (options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  open(surface: WritableStream, tell: Tell, start: number, lowLatency: boolean): void;
  attach(connection: object): void;
  reconnect(): number;
  play(): void;
  pause(): void;
  seek(seconds: number): void;
  set_speed(factor: number): void;
  prefer(lowLatency: boolean, ...limits: number[]): void;
  set_speaker(port: MessagePort): void;
};
