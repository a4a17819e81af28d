import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FrameSink } from './frame-sink.js';

const frame = (number) => ({ number, isClosed: false, close() { this.isClosed = true; }, clone: () => frame(number) });

test('frames are dropped and freed while the page is four behind', () => {
  const [sink, sent, frames] = [new FrameSink(), [], [0, 1, 2, 3, 4].map(frame)];
  globalThis.postMessage = (message) => sent.push(message.frame.number);
  frames.forEach(sink.show);
  sink.taken();
  sink.show(frame(5));
  assert.deepEqual([sent, frames[4].isClosed], [[0, 1, 2, 3, 5], true]);
});

test('only a frame that was shown while paused can be drawn again', async () => {
  const [written, messages] = [[], []];
  globalThis.postMessage = ({ type }) => messages.push(type);
  const sink = new FrameSink({ getWriter: () => ({ write: (one) => written.push(one) }) });
  sink.show(frame(1));
  sink.redraw();
  sink.isPaused = false;
  sink.show(frame(2));
  sink.redraw();
  await new Promise(setImmediate);
  assert.deepEqual([written.map(({ number, isClosed }) => [number, isClosed]), messages], [[[1, true], [1, true], [2, true]], ['still']]);
});
