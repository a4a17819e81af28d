// What the worker tells the worklet. Positions are media seconds, and `at` is a reading of `Date.now()`.
// `run` numbers each start, and `trim` changes the speed without a new start.
// The worklet answers with `Float64Array.of(run, position, at)`: that position is audible at that time.

export interface Start {
  type: 'start';
  run: number;
  position: number;
  speed: number;
  at: number;
}

export type ToWorklet =
  | Start
  | { type: 'samples'; position: number; planes: Float32Array[] }
  | { type: 'trim'; speed: number }
  | { type: 'stop' | 'clear' };
